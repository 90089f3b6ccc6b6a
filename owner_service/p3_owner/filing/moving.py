"""Gives files another name or date. Both are in their cards, so they are stored anew, unparsed."""

import posixpath
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice

from p3_common.errors import InputError, NotFoundError, StaleError, UnavailableError
from p3_common.rpc.callers import Caller
from p3_common.wire import filing_pb2 as wire
from p3_owner.access.audit.log import MOVED_TO
from p3_owner.collection import names
from p3_owner.collection.drafts import Draft
from p3_owner.collection.versions.rows import ALONE, Version
from p3_owner.intake.departures import NO_CONTENT, UNDER_WAY, Departure, Departures
from p3_owner.intake.options import Intake
from p3_owner.intake.removal import files_under
from p3_owner.intake.updates import Landing, Update
from p3_owner.intake.uploads import DATES

_FILES_AT_ONCE = 500
_READ_AT_ONCE = 5000


@dataclass
class _File:
    """One that is being moved."""

    new: str
    left: int
    """How many of its documents and parts are still to go."""
    has_original: bool
    contents: set[str] = field(default_factory=set)
    """The keys of those that have gone."""


class Moving:
    def __init__(self, intake: Intake, caller: Caller) -> None:
        intake.collection.settle()
        intake.collection.mend()
        self._intake, self._caller = intake, caller
        self._versions = intake.collection.versions
        self._folders = intake.users.folders(caller)
        self._departures = Departures(intake)
        self.landing = Landing(intake.writer.wait)
        self.totals = wire.MoveResponse()

    def move(self, source: str, destination: str) -> None:
        """A name that is taken or not allowed refuses all of it."""
        moves = self._plan(source, destination)
        for old, new in moves.items():
            self._folders.require(old)
            self._folders.require(new)
        for old, new in moves.items():
            self._require_free(old, new)
        self.landing.total = sum(1 for old in moves for _ in self._versions.names_in_file(old))
        rest = iter(moves.items())
        with self.landing:
            while some := dict(islice(rest, _FILES_AT_ONCE)):
                self.landing.require_wanted()
                self._move(some)

    def redate(self, name: str, modified: int) -> int:
        names.require_valid(name)
        if modified not in DATES:
            raise InputError("That date is out of range. Give one between the years 2 and 9998.")
        file = own.about.file if (own := self._versions.find(name)) else name
        if not (self._folders.holds(file) and self._versions.last_in_file(file)):
            is_folder = any(files_under(self._versions, self._folders, name.rstrip("/") + "/"))
            advice = "It is a folder: name one file" if is_folder else "Check it"
            raise NotFoundError(f"No document has the name {name}. {advice}.")
        self._folders.require(file)
        writer, documents = self._intake.writer, 0
        update = Update(self._caller.name, "redate", [file], [name])
        with self.landing, writer.updating(update):
            chosen = (v for v in self._versions.in_file(file) if name in (file, v.about.name))
            for draft in self._drafts(chosen):
                documents += not names.is_part(draft.about.name)
                dated = draft.having(modified=modified, added=update.stamp)
                self.landing.note(writer.put(update, dated))
            if known := self._versions.fingerprint(file):
                update.fingerprints[file] = known
            self.landing.note(writer.finish(update), 0)
        return documents

    def _plan(self, source: str, destination: str) -> dict[str, str]:
        """By old name. What the user cannot see stays where it is."""
        names.require_valid(source)
        names.require_valid(destination)
        old, new = source.rstrip("/"), destination.rstrip("/")
        into = f"{new}/" * bool(new) + posixpath.basename(old)
        if self._folders.holds(source) and self._versions.last_in_file(source):
            is_folder = any(files_under(self._versions, self._folders, f"{new}/"))
            moves = {source: (new := into if is_folder or new != destination else new)}
        elif files := list(files_under(self._versions, self._folders, f"{old}/")):
            # Whether the destination exists does not count, so that a repeat means the same.
            new = into if not new or (new != destination and old == source) else new
            moves = {file: new + file[len(old) :] for file in files}
            if new != old and any(each.startswith(f"{old}/") for each in moves.values()):
                raise InputError("A folder cannot move into itself. Choose another destination.")
        elif (record := self._versions.find(source)) and self._folders.holds(record.about.file):
            raise InputError(f"{source} is a record, which stays with its file. Move that file.")
        else:
            raise NotFoundError(f"No file or folder has the name {source}. Check it.")
        if new == old:
            raise InputError(f"{source} is already there. Choose another destination.")
        self.totals.destination = new
        return moves

    def _require_free(self, old: str, new: str) -> None:
        versions = self._versions
        records = [names.moved(n, old, new) for n in versions.names_in_file(old) if n != old]
        for name in (new, *(each for each in records if not names.is_part(each))):
            names.require_valid(name)
        is_taken = versions.last_in_file(new) and not versions.find(self._under_way(old, new).name)
        if is_taken or versions.find_all([new, *records]):
            which = new if self._caller.reads else "A new name"
            done = "The rest was not" if self.totals.files else "Nothing was"
            raise InputError(
                f"{which} is taken, and a move never overwrites. {done} moved. Choose another "
                "destination, or remove that file first."
            )

    def _move(self, moves: Mapping[str, str]) -> None:
        writer, versions = self._intake.writer, self._versions
        update = Update(self._caller.name, "move", [*moves, *moves.values()], (), run=self)
        with writer.updating(update):
            moves = {old: new for old, new in moves.items() if versions.last_in_file(old)}
            for old, new in moves.items():
                self._require_free(old, new)
            update.names = [f"{old}{MOVED_TO}{new}" for old, new in moves.items()]
            files = {old: self._file(old, new) for old, new in moves.items()}
            for draft in self._drafts(chain.from_iterable(map(versions.in_file, moves))):
                self._put(update, files[draft.about.file], draft)
            for old, file in files.items():
                self._settle(update, old, file.new, file.contents)
            self.landing.note(writer.finish(update), 0)

    def _file(self, old: str, new: str) -> _File:
        stored = list(self._versions.names_in_file(old))
        parts = filter(names.is_part, stored)
        return _File(new, len(stored), has_original=bool(names.whole_version(parts)))

    def _put(self, update: Update, file: _File, draft: Draft) -> None:
        about, content = draft.about, draft.content
        """What must be remembered goes first, and the old name goes with the new one's coming."""
        vacated, is_record = (
            [about.name],
            not names.is_part(about.name) and about.name != about.file,
        )
        if about.name != about.file:
            under_way = self._under_way(about.file, file.new)
            if file.left == 1:
                vacated.append(under_way.name)
            elif not file.contents:
                self._remember(update, under_way)
        # A stream's records keep the keys by which a repeated append is known.
        key = NO_CONTENT if about.append_key else self._departures.content_key(about, content)
        if key not in file.contents and not (is_record and file.has_original):
            self._remember(update, self._departure(about.file, key, file.new))
        file.contents.add(key)
        file.left -= 1
        draft = draft.moved(file.new).having(added=update.stamp, restored=0, origin=ALONE)
        self.landing.note(self._intake.writer.put(update, draft, instead_of=vacated))
        self.totals.documents += not names.is_part(about.name)

    def _settle(self, update: Update, old: str, new: str, contents: set[str]) -> None:
        for draft in self._departures.forgetting(new, contents, update):
            self.landing.note(self._intake.writer.put(update, draft), 0)
        known = self._versions.fingerprint(old)
        if known and posixpath.splitext(old)[1] == posixpath.splitext(new)[1]:
            update.fingerprints[new] = known  # Another suffix may be read in another way.
        self.totals.files += 1
        self.totals.trashed += bool(self._caller.reads and self._versions.trash.change(old))

    def _drafts(self, versions: Iterator[Version]) -> Iterator[Draft]:
        some: Sequence[Version]
        try:
            while some := list(islice(versions, _READ_AT_ONCE)):
                yield from self._intake.collection.drafts(sorted(some, key=lambda v: v.id))
        except StaleError:
            raise UnavailableError(
                "A repair or a compaction came between. Run the command again to finish it."
            ) from None

    def _remember(self, update: Update, departure: Departure) -> None:
        draft = self._departures.draft(departure, update)
        self.landing.note(self._intake.writer.put(update, draft), 0)

    def _departure(self, old: str, content: str, new: str) -> Departure:
        return Departure(self._departures.file_key(old), content, self._departures.file_key(new))

    def _under_way(self, old: str, new: str) -> Departure:
        return self._departure(old, UNDER_WAY, new)
