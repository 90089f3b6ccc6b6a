"""Brings documents back from the trash. Each is stored anew, as if it were added again."""

from collections.abc import Iterator, Sequence
from functools import partial

from p3_common.errors import InputError, NotFoundError
from p3_common.rpc.callers import Caller
from p3_common.wire import owner_pb2 as wire
from p3_owner.collection import fetching, names
from p3_owner.collection.drafts import Draft
from p3_owner.collection.rows import REMOVED, REPLACED, About, Row, TrashRow
from p3_owner.intake.options import Intake
from p3_owner.intake.updates import Batch, Update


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
        if version and len(asked) != 1:
            raise InputError("A version belongs to one name. Give only that name.")
        targets = {target: None for name in asked for target in self._targets(name, version)}
        batches: dict[Batch, None] = {}
        try:
            for file, name in targets:
                if name == file or (file, file) not in targets:
                    batches |= dict.fromkeys(self._restore(file, name, version))
        finally:
            for batch in batches:
                self._intake.writer.wait(batch)
        if not self._caller.reads:
            self._done.displaced = 0
        return self._done

    def _targets(self, asked: str, version: int) -> list[tuple[str, str]]:
        """Each a file, and that file or one of its records."""
        names.require_valid(asked)
        holds = self._folders.holds
        for row, why in self._trash.versions(asked):
            if holds(row.about.file) and version in (0, why.stamp):
                return [(row.about.file, asked)]
        if not version:
            if holds(asked) and self._trash.last_change(asked):
                return [(asked, asked)]
            prefixes = self._folders.within(asked.rstrip("/") + "/")
            if files := [file for prefix in prefixes for file in self._trash.files_from(prefix)]:
                return [(file, file) for file in files]
        which = asked if self._caller.reads else "one of these names"
        raise NotFoundError(f"The trash does not hold {which}. See `p3 trash`.")

    def _restore(self, file: str, name: str, version: int) -> Iterator[Batch]:
        writer = self._intake.writer
        update = Update(self._caller.name, "restore", [file], [name], REPLACED)
        with writer.updating(update):
            choose = partial(self._choose, file, name, version)
            if not (wanted := choose()):
                return  # Another call was quicker.
            update.restored, update.removals = wanted, self._displaced(file, name, wanted)
            self._done.displaced += sum(not names.is_part(each) for each in update.removals)

            def rows() -> list[Row]:
                return sorted((row for row, _ in choose()), key=lambda row: row.place)

            for row, content in fetching.contents(self._intake.collection, rows):
                if not names.is_part(row.about.name):
                    present = self._catalog.find(row.about.name)
                    self._done.restored += 1
                    self._done.displaced += bool(present and not present.about.is_same(row.about))
                draft = Draft.stored(row.about._replace(added=update.stamp), content)
                yield writer.put(update, draft)
            yield writer.finish(update)

    def _choose(self, file: str, name: str, version: int) -> list[TrashRow]:
        change = self._trash.last_change(file)
        if name == file and not version:
            return change
        versions = (each for each in self._trash.versions(name) if each.row.about.file == file)
        chosen = [each for each in versions if version in (0, each.why.stamp)][:1]
        # The removal of one record took the file's original along.
        visible = [each for each in change if not names.is_part(each.row.about.name)]
        if chosen and visible == chosen and chosen[0].why.cause == REMOVED and len(change) > 1:
            stamp = chosen[0].why.stamp
            if all(row.about.added < stamp for row in self._catalog.in_file(file)):
                return change
        return chosen

    def _displaced(self, file: str, name: str, wanted: list[TrashRow]) -> list[str]:
        """What does not belong with the restored documents, apart from their own names."""
        back = {row.about.name for row, _ in wanted}
        kind, stamp = _kind(wanted[0].row.about), wanted[0].why.stamp
        if kind == "stream" and self._catalog.is_stream(file):
            return []

        def stays(about: About) -> bool:
            # A record file's original would no longer be true to its records.
            if names.is_part(about.name) or _kind(about) != kind:
                return False
            return name != file or about.added < stamp

        present = (row.about for row in self._catalog.in_file(file))
        return [about.name for about in present if about.name not in back and not stays(about)]


def _kind(about: About) -> str:
    return "stream" if about.append_key else "whole" if about.name == about.file else "records"
