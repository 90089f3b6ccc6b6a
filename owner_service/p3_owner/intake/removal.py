"""Removes documents by name, by folder and date, or because their files have vanished."""

from collections import Counter
from collections.abc import Container, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, field
from itertools import accumulate, islice

from p3_common.errors import InputError, NotFoundError
from p3_common.rpc.callers import Caller
from p3_common.rpc.limits import PRUNE_FOLDERS, over_limit
from p3_common.wire import owner_pb2 as wire
from p3_owner.access.folders import Folders
from p3_owner.collection import names
from p3_owner.collection.store import Collection
from p3_owner.collection.versions.lookup import Versions
from p3_owner.collection.versions.rows import ALONE, REMOVED, Version
from p3_owner.intake.options import Intake
from p3_owner.intake.updates import Update

_FILES_NAMED = 20
_MOST_KEPT_BYTES = 1 << 30


@dataclass
class _Doomed:
    documents: set[str] = field(default_factory=set)
    files: set[str] = field(default_factory=set)
    undated: int = 0


class _Older:
    """Finds the old records of long streams before they are claimed, so that no device waits."""

    def __init__(self, collection: Collection, files: Iterable[str], before: int) -> None:
        self.before = before
        self._versions = collection.versions
        self._last_seen = collection.snapshot().point.last_version
        self._names = {file: self._versions.names_not_since(file, before) for file in files}

    def catch_up(self) -> None:
        for file, name in self._versions.stored_after(self._last_seen):
            if file in self._names:
                self._names[file].append(name)

    def candidates(self, file: str) -> list[Version]:
        found = self._versions.find_all(self._names[file]).values()
        return [version for version in found if version.about.file == file]


class Removal:
    def __init__(self, intake: Intake, caller: Caller, request: wire.RemoveRequest) -> None:
        intake.collection.settle()
        intake.collection.mend()  # Or a name in lost+found could stand for an intact document.
        self._intake = intake
        self._caller = caller
        self._versions = intake.collection.versions
        self._folders = intake.users.folders(caller)
        self._names = list(dict.fromkeys(request.names))
        self._came_with = set(request.came_with)
        self._under_trees = sorted(
            {f for tree in names.distinct(request.trees) for f in self._under(tree)}
        )
        self._older = None
        if request.HasField("before"):
            self._older = _Older(intake.collection, self._under_trees, request.before)

    def plan(self) -> list[str]:
        return sorted(self._doomed().documents)

    def run(self) -> wire.RemoveResponse:
        """In one commit, or not at all."""
        writer = self._intake.writer
        files = {self._file_of(name) for name in (*self._names, *self._under_trees)}
        claimed = [file for file in files if file is not None]
        with writer.updating(Update(self._caller.name, "remove", claimed, (), REMOVED)) as update:
            spared = self._spare() if self._came_with else []
            doomed = self._doomed()
            update.names = [*self._names, *(n for n in self._under_trees if self._took(n, doomed))]
            # A record file's original holds every record, so it goes with any one of them.
            parts = [part for file in doomed.files for part in self._versions.parts(file)]
            update.removals = [*doomed.documents, *parts]
            batch = writer.finish(update) if update.removals else None
        if batch:
            writer.wait(batch)
        told = update.names if self._caller.reads else []
        return wire.RemoveResponse(
            removed=len(doomed.documents),
            files=islice(told, _FILES_NAMED),
            file_count=len(told),
            trash_days=self._intake.settings.trash_days,
            undated=doomed.undated * self._caller.reads,
            spared=spared[: _FILES_NAMED * self._caller.reads],
            spared_count=len(spared) * self._caller.reads,
        )

    def _spare(self) -> list[str]:
        """Takes out of a prune the files that came another way, and gives them."""
        stored = [
            n for n in self._names if self._file_of(n) == n and self._versions.last_in_file(n)
        ]
        self._names = [name for name in stored if _came_with(self._versions, name, self._came_with)]
        return sorted(set(stored).difference(self._names))

    def _doomed(self) -> _Doomed:
        doomed = _Doomed()
        for name in self._names:
            if not self._take(name, None, doomed):
                raise self._unknown(name)
        if self._older:
            self._older.catch_up()
        for name in self._under_trees:
            self._take(name, self._older, doomed)
        return doomed

    def _take(self, name: str, older: _Older | None, doomed: _Doomed) -> bool:
        """Says whether the name is known."""
        if self._file_of(name) is None:
            return False
        own = self._versions.find(name)
        known = False
        in_file = older.candidates if older else self._versions.in_file
        for about, *_ in [own] if own else in_file(name):
            known = True
            if older and about.modified is None:
                doomed.undated += not names.is_part(about.name)
            elif not older or (about.modified or 0) < older.before:
                doomed.files.add(about.file)
                if not names.is_part(about.name):
                    doomed.documents.add(about.name)
        return known

    def _took(self, name: str, doomed: _Doomed) -> bool:
        return name in doomed.files or name in doomed.documents

    def _file_of(self, name: str) -> str | None:
        names.require_valid(name)
        row = self._versions.find(name)
        file = row.about.file if row else name
        if not self._folders.holds(file):
            return None
        self._folders.require(file)
        return file

    def _under(self, tree: str) -> list[str]:
        names.require_valid(tree)
        if files := list(files_under(self._versions, self._folders, tree.rstrip("/") + "/")):
            return files
        if not self._take(tree, None, _Doomed()):
            raise self._unknown(tree)
        return [tree]

    def _unknown(self, name: str) -> NotFoundError:
        # Told which of several names is unknown, a writer could test for the others.
        if not self._caller.reads:
            return NotFoundError(
                "No document has one of these names, so nothing was removed. Check it."
            )
        is_folder = any(files_under(self._versions, self._folders, name.rstrip("/") + "/"))
        advice = "It is a folder: use `p3 rm -r`" if is_folder else "Check it"
        return NotFoundError(f"No document has the name {name}, so nothing was removed. {advice}.")


@dataclass(frozen=True)
class Vanished:
    folders: set[str]
    files: list[str]
    spared: list[str]
    """Those that are not in their folder either, but did not come with it."""
    stored_in: Counter[str]
    vanished_from: Counter[str]
    """Counts of files, by folder."""


def files_under(versions: Versions, folders: Folders, prefix: str) -> Iterator[str]:
    files = (file for own in folders.within(prefix) for file in versions.files_from(own))
    return filter(folders.holds, files)


def vanished(versions: Versions, own: Folders, requests: Iterable[wire.PruneRequest]) -> Vanished:
    """The stored files under the requests' folders that they do not keep. Streams have no file."""
    folders: set[str] = set()
    kept_bytes = 0
    with closing(names.NameSet()) as kept:
        for request in requests:
            folders.update(request.folders)
            if len(folders) > PRUNE_FOLDERS:
                raise over_limit(PRUNE_FOLDERS, "folders")
            if (kept_bytes := kept_bytes + request.ByteSize()) > _MOST_KEPT_BYTES:
                raise over_limit(_MOST_KEPT_BYTES, "bytes of names")
            for name in request.keep:
                kept.add(name)
            if request.last:
                return _vanished(versions, own, folders, kept)
    raise InputError("The list of files did not arrive whole, so nothing was pruned. Run it again.")


def _vanished(versions: Versions, own: Folders, folders: set[str], kept: names.NameSet) -> Vanished:
    if not all(folder.endswith("/") for folder in folders):
        raise InputError("A folder to prune must end in a slash.")
    found = Vanished(folders, [], [], Counter(), Counter())
    # Each file is visited once, however the folders nest.
    for folder in Folders.of(folder[:-1] for folder in folders).prefixes if folders else ():
        for file in filter(own.may_write, files_under(versions, own, folder)):
            found.stored_in[folder] += 1
            if any(path in kept for path in _paths_to(file)) or versions.is_stream(file):
                continue
            is_own = _came_with(versions, file, folders)
            (found.files if is_own else found.spared).append(file)
            found.vanished_from[folder] += is_own
    return found


def _came_with(versions: Versions, file: str, folders: Container[str]) -> bool:
    """What came with a folder also came with each folder within that. No origin stands for all."""
    about = versions.first_in_file(file)
    if not about or about.append_key or about.origin <= ALONE:
        return False
    paths = islice(_paths_to(file), max(about.origin - 1, 0), None)
    return any(f"{path}/" in folders for path in paths)


def _paths_to(file: str) -> Iterator[str]:
    return accumulate(file.split("/"), lambda folder, part: f"{folder}/{part}")
