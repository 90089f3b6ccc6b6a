"""Brings documents back from the trash. Each is stored anew, as if it were added again."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

from p3_common.errors import InputError, NotFoundError
from p3_common.rpc.callers import Caller
from p3_common.wire import owner_pb2 as wire
from p3_owner.collection import fetching, names
from p3_owner.collection.drafts import Draft
from p3_owner.collection.rows import REMOVED, REPLACED, SUPERSEDED, About, Row, TrashRow
from p3_owner.intake import options as files
from p3_owner.intake import rereading
from p3_owner.intake.options import Intake
from p3_owner.intake.updates import Batch, Update

_FILES_NAMED = 20
# One slip can replace some of a folder's files and prune the rest. Older edits are not part of it.
_ONE_SLIP_MICROSECONDS = 3600 * 10**6

_Choose = Callable[[], list[TrashRow]]
"""Asked anew at each use, since a merge moves rows."""


class Restoring:
    def __init__(self, intake: Intake, caller: Caller) -> None:
        intake.collection.settle()
        intake.collection.mend()
        self._intake = intake
        self._caller = caller
        self._catalog = intake.collection.catalog
        self._trash = intake.collection.catalog.trash
        self._folders = intake.collection.users.folders(caller)
        self._done = wire.RestoreResponse()

    def run(self, asked: Sequence[str], version: int) -> wire.RestoreResponse:
        """One unknown name restores nothing."""
        if version and (len(asked) != 1 or version >= 1 << 63):
            raise InputError("A version belongs to one name. Give only that name.")
        targets = {
            target: None
            for name in names.distinct(asked)
            for target in self._targets(name, version)
        }
        batches: dict[Batch, None] = {}
        try:
            for file, name in targets:
                if name == file or (file, file) not in targets:
                    batches |= dict.fromkeys(self._restore(file, name, version))
        finally:
            for batch in batches:
                self._intake.writer.wait(batch)
        return (
            self._done if self._caller.reads else wire.RestoreResponse(restored=self._done.restored)
        )

    def _targets(self, asked: str, version: int) -> list[tuple[str, str]]:
        """Each a file, and that file or one of its records."""
        names.require_valid(asked)
        if self._folders.holds(asked) and self._trash.change(asked, version):
            return [(asked, asked)]
        for row, why in self._trash.versions(asked):
            if self._folders.holds(row.about.file) and version in (0, why.stamp):
                return [(row.about.file, asked)]
        prefixes = [] if version else self._folders.within(asked.rstrip("/") + "/")
        if changes := [each for prefix in prefixes for each in self._trash.last_changes(prefix)]:
            recent = max(why.stamp for _, why in changes) - _ONE_SLIP_MICROSECONDS
            return [
                (file, file)
                for file, why in changes
                if why.cause == REMOVED
                or why.stamp >= recent
                or not self._catalog.last_in_file(file)
            ]
        which = asked if self._caller.reads else "one of these names"
        raise NotFoundError(f"The trash does not hold {which}. See `p3 trash`.")

    def _restore(self, file: str, name: str, version: int) -> Iterator[Batch]:
        writer = self._intake.writer
        # Even where there is no trash, a restore destroys nothing.
        cause = REPLACED if self._intake.settings.trash_days else SUPERSEDED
        update = Update(self._caller.name, "restore", [file], [name], cause, self)
        with writer.updating(update):
            choose = partial(self._choose, file, name, version)
            if not (wanted := choose()):
                return  # Another call was quicker.
            parts = self._original(choose)
            is_exact = bool(parts) and rereading.has_options(parts[0].about)
            back, displaced = set(), 0
            for draft in self._reparsed(choose) if is_exact else self._stored(choose):
                back.add(draft.about.name)
                present = self._catalog.find(draft.about.name)
                differs = not (present and present.about.is_same(draft.about))
                if not names.is_part(draft.about.name):
                    self._done.restored += differs or not is_exact
                    displaced += bool(present and differs)
                if differs or not is_exact:
                    yield writer.put(update, draft.having(added=update.stamp))
            others = (
                row.about for row in self._catalog.in_file(file) if row.about.name not in back
            )
            update.removals = [a.name for a in others if is_exact or _is_displaced(a, name, wanted)]
            update.restored = wanted
            displaced += sum(not names.is_part(each) for each in update.removals)
            self._done.displaced += displaced
            if displaced and len(self._done.displaced_files) < _FILES_NAMED:
                self._done.displaced_files.append(name)
            yield writer.finish(update)

    def _choose(self, file: str, name: str, version: int) -> list[TrashRow]:
        change = self._trash.change(file, version)
        if name == file:
            return change
        versions = (each for each in self._trash.versions(name) if each.row.about.file == file)
        chosen = [each for each in versions if version in (0, each.why.stamp)][:1]
        # The removal of one record took the file's original along.
        visible = [each for each in change if not names.is_part(each.row.about.name)]
        if chosen and visible == chosen and chosen[0].why.cause == REMOVED and len(change) > 1:
            stamp = chosen[0].why.stamp
            is_latest = change == self._trash.change(file)
            if is_latest and all(row.about.added < stamp for row in self._catalog.in_file(file)):
                return change
        return chosen

    def _original(self, choose: _Choose) -> list[Row]:
        parts = {row.about.name: row for row, _ in choose() if names.is_part(row.about.name)}
        return [parts[name] for name in names.whole_version(parts)]

    def _stored(self, choose: _Choose) -> Iterator[Draft]:
        def rows() -> list[Row]:
            return sorted((row for row, _ in choose()), key=lambda row: row.place)

        for row, content in fetching.contents(self._intake.collection, rows):
            yield Draft.stored(row.about, content)

    def _reparsed(self, choose: _Choose) -> Iterator[Draft]:
        """Unchanged records never went to the trash, so only the original tells which belong."""
        dates = {row.about.name: row.about.modified for row, _ in choose()}
        if not (reread := rereading.reread(self._intake, partial(self._original, choose))):
            raise NotFoundError("The trash was emptied during the restore.")
        how = files.how_read(reread.options)
        with reread.parsed.spool:
            for draft in map(self._intake.keyed, reread.parsed.drafts()):
                modified = dates.get(draft.about.name, reread.original.modified)
                yield draft.having(modified=modified, **how)


def _is_displaced(present: About, name: str, wanted: list[TrashRow]) -> bool:
    """Whether a document of the same file cannot stay beside those that come back."""
    back, why = wanted[0]
    # A record file's original would no longer be true to its records.
    if names.is_part(present.name) or _kind(present) != _kind(back.about):
        return True
    return name == present.file and not present.append_key and present.added == why.stamp


def _kind(about: About) -> str:
    return "stream" if about.append_key else "whole" if about.name == about.file else "records"
