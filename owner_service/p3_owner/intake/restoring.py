"""Brings versions back from the trash. Each is stored anew, and remembers where it came from."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from p3_common.errors import InputError, IntegrityError, NotFoundError, StaleError
from p3_common.rpc.callers import Caller
from p3_common.wire import owner_pb2 as wire
from p3_owner.collection import names
from p3_owner.collection.drafts import Draft
from p3_owner.collection.versions.rows import REMOVED, REPLACED, SUPERSEDED, About, Version
from p3_owner.intake import options as files
from p3_owner.intake import rereading
from p3_owner.intake.answered_restores import Answered
from p3_owner.intake.options import Intake
from p3_owner.intake.updates import Batch, Landing, Update

_FILES_NAMED = 20
_FILES_AHEAD = 500
_SMALL_BYTES = 64 << 10
# One slip can replace some of a folder's files and prune the rest. Older edits are not part of it.
_ONE_SLIP_MICROSECONDS = 3600 * 10**6


class _Target(NamedTuple):
    file: str
    name: str
    """The file, or one of its records."""
    stamp: int
    """Of the change to undo."""


class Restoring:
    def __init__(self, intake: Intake, caller: Caller) -> None:
        intake.collection.settle()
        intake.collection.mend()
        self._intake = intake
        self._caller = caller
        self._versions = intake.collection.versions
        self._trash = intake.collection.versions.trash
        self._folders = intake.users.folders(caller)
        self._done = wire.RestoreResponse()
        self._read_ahead: dict[int, Draft] = {}
        self._answered: Answered | None = None
        self.landing = Landing(intake.writer.wait)

    def run(self, asked: Sequence[str], version: int) -> wire.RestoreResponse:
        """One unknown name restores nothing. A repeat finishes a restore, or else undoes it."""
        if version and (len(asked) != 1 or version >= 1 << 63):
            raise InputError("A version belongs to one name. Give only that name.")
        distinct = names.distinct(asked)
        planned = (self._targets(name, version, len(distinct) == 1) for name in distinct)
        targets = {target[:2]: target for each in planned for target in each}
        for file, _ in targets:
            self._folders.require(file)
        chosen = [
            t for t in targets.values() if t.name == t.file or (t.file, t.file) not in targets
        ]
        if not version and [target.name for target in chosen] != list(distinct)[:1]:
            self._answered = Answered(self._intake.catalog, asked)
            if any(map(self._choose, chosen)):
                self._answered.set(0)
            elif until := self._answered.stamp():
                chosen = [self._undoing(target, until) for target in chosen]
        self.landing.total = len(chosen)
        try:
            with self.landing:
                for start in range(0, len(chosen), _FILES_AHEAD):
                    self._restore_all(chosen[start : start + _FILES_AHEAD])
        except StaleError:
            raise NotFoundError(
                "The trash was emptied during the restore, so not everything came back. "
                "See `p3 ls` for what did."
            ) from None
        return (
            self._done if self._caller.reads else wire.RestoreResponse(restored=self._done.restored)
        )

    def note_answered(self) -> None:
        """From here on, the same call undoes this one."""
        if self._answered and self._done.restored:
            self._answered.set(self._intake.collection.clock.stamp())

    def _undoing(self, done: _Target, until: int) -> _Target:
        """What its restore displaced, if that was one of those that were answered by then."""
        live = self._versions.find(done.name)
        back = live.about if live else self._versions.last_restored(done.file)
        if back and back.restored and 0 < until - back.added < _ONE_SLIP_MICROSECONDS:
            undoing = done._replace(stamp=back.added)
            return undoing if self._choose(undoing) else done
        return done

    def _targets(self, asked: str, version: int, is_alone: bool) -> list[_Target]:
        names.require_valid(asked)
        live = self._versions.find(asked)
        is_file = self._folders.holds(asked)
        if is_file and (change := self._trash.change(asked, version)):
            stamp = change[0].why.stamp
            origin = 0 if version else self._origin(asked, stamp)
            if origin and (not is_alone or self._trash.change(asked, origin)):
                stamp = origin
            return [_Target(asked, asked, stamp)]
        for about, _, _, why in self._trash.versions(asked):
            if self._folders.holds(about.file) and version in (0, why.stamp):
                if live and live.about.restored and live.about.added >= why.stamp and not is_alone:
                    return [_Target(about.file, asked, live.about.restored)]
                return [_Target(about.file, asked, why.stamp)]
        back = live.about if live else self._versions.last_restored(asked)
        if not is_alone and back and back.restored and self._folders.holds(back.file):
            return [_Target(back.file, asked, back.restored)]
        if not version and (found := self._in_folder(asked.rstrip("/") + "/")):
            return found
        which = asked if self._caller.reads else "one of these names"
        raise NotFoundError(f"The trash does not hold {which}. See `p3 trash`.")

    def _in_folder(self, folder: str) -> list[_Target]:
        """What was removed, and what the latest slip replaced. No restore counts as a slip."""
        changes, targets = [], []
        for prefix in self._folders.within(folder):
            for file, why in self._trash.last_changes(prefix):
                if not self._folders.holds(file):
                    continue
                if origin := self._origin(file, why.stamp):
                    targets.append(_Target(file, file, origin))
                else:
                    changes.append((file, why))
        if changes:
            latest = max(why for _, why in changes)
            # A restore that was cut short has taken the latest changes out of the trash.
            taken = self._versions.last_restored_under(self._folders, folder)
            recent = latest.time + max(taken - latest.stamp, 0) - _ONE_SLIP_MICROSECONDS
            targets += [
                _Target(file, file, why.stamp)
                for file, why in changes
                if why.cause == REMOVED
                or why.time >= recent
                or not self._versions.last_in_file(file)
            ]
        return targets

    def _origin(self, file: str, last_trashed: int) -> int:
        """If the file's latest change was a restore, the stamp of the change that it undid."""
        back = self._versions.last_restored(file)
        return back.restored if back and back.added >= last_trashed else 0

    def _restore_all(self, targets: Sequence[_Target]) -> None:
        """One call to the cloud brings all the small files."""
        changes = (self._trash.change(target.file, target.stamp) for target in targets)
        small = [c[0] for c in changes if len(c) == 1 and c[0].about.content_size < _SMALL_BYTES]
        small.sort(key=lambda version: version.id)
        self._read_ahead = {}
        with suppress(StaleError, IntegrityError):  # The file that is at fault will tell.
            for version, draft in zip(small, self._intake.collection.drafts(small), strict=True):
                self._read_ahead[version.id] = draft
        for target in targets:
            self.landing.require_wanted()
            for step, batch in enumerate(self._restore(target)):
                self.landing.note(batch, not step)

    def _restore(self, target: _Target) -> Iterator[Batch]:
        (file, name, stamp), writer = target, self._intake.writer
        # Even where there is no trash, a restore destroys nothing.
        cause = REPLACED if self._intake.settings.trash_days else SUPERSEDED
        update = Update(self._caller.name, "restore", [file], [name], cause, self)
        with writer.updating(update):
            if not (wanted := self._choose(target)):
                if all(each.about.restored != stamp for each in self._versions.in_file(file)):
                    raise StaleError
                self._done.already += 1
                return
            parts = {each.about.name: each for each in wanted if names.is_part(each.about.name)}
            original = [parts[part] for part in names.whole_version(parts)]
            is_exact = bool(original) and rereading.has_options(original[0].about)
            back, displaced = set(), 0
            for draft in self._reparsed(wanted, original) if is_exact else self._stored(wanted):
                back.add(draft.about.name)
                present = self._versions.find(draft.about.name)
                differs = not (present and present.about.is_same(draft.about))
                if not names.is_part(draft.about.name):
                    self._done.restored += differs or not is_exact
                    displaced += bool(present and differs)
                if differs or not is_exact:
                    yield writer.put(
                        update, draft.having(added=update.stamp, restored=stamp, arrived=0)
                    )
            others = (v.about for v in self._versions.in_file(file) if v.about.name not in back)
            update.removals = [a.name for a in others if is_exact or _is_displaced(a, name, wanted)]
            update.dropped = wanted
            displaced += sum(not names.is_part(each) for each in update.removals)
            self._done.displaced += displaced
            if displaced and len(self._done.displaced_files) < _FILES_NAMED:
                self._done.displaced_files.append(name)
            yield writer.finish(update)

    def _choose(self, target: _Target) -> list[Version]:
        file, name, stamp = target
        change = self._trash.change(file, stamp)
        if name == file:
            return change
        chosen = [each for each in change if each.about.name == name]
        # The removal of one record took the file's original along.
        visible = [each for each in change if not names.is_part(each.about.name)]
        if chosen and visible == chosen and chosen[0].why.cause == REMOVED and len(change) > 1:
            is_latest = change == self._trash.change(file)
            if is_latest and all(v.about.added < stamp for v in self._versions.in_file(file)):
                return change
        return chosen

    def _stored(self, wanted: list[Version]) -> Iterator[Draft]:
        if len(wanted) == 1 and (draft := self._read_ahead.get(wanted[0].id)):
            return iter([draft])
        in_order = sorted(wanted, key=lambda version: version.id)
        return self._intake.collection.drafts(in_order)

    def _reparsed(self, wanted: list[Version], original: list[Version]) -> Iterator[Draft]:
        """Unchanged records never went to the trash, so only the original tells which belong."""
        dates = {each.about.name: each.about.modified for each in wanted}
        reread = rereading.reread(self._intake, original)
        how = files.how_read(reread.options)
        with reread.parsed.spool:
            for draft in map(self._intake.keyed, reread.parsed.drafts()):
                modified = dates.get(
                    draft.about.name, draft.about.modified or reread.original.modified
                )
                yield draft.having(modified=modified, origin=reread.original.origin, **how)


def _is_displaced(present: About, name: str, wanted: list[Version]) -> bool:
    """Whether a document of the same file cannot stay beside those that come back."""
    back = wanted[0]
    # A record file's original would no longer be true to its records.
    if names.is_part(present.name) or _kind(present) != _kind(back.about):
        return True
    return name == present.file and not present.append_key and present.added == back.why.stamp


def _kind(about: About) -> str:
    return "stream" if about.append_key else "whole" if about.name == about.file else "records"
