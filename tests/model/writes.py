"""The writers. To add an operation, write a function that plans a `Write`, and list it below."""

import json
from collections.abc import Callable
from dataclasses import dataclass, field

from p3_client import NotFoundError, P3Error
from tests.model import filing
from tests.model.reads import WORDS, texts
from tests.model.state import Folder, Span, Version, tick

NOTES = ["a.txt", "b.txt", "c.txt", "box/d.txt", "box/e.txt", "crate/d.txt", "crate/e.txt"]
TABLE = "table.jsonl"
STREAM = "stream"


@dataclass
class Write:
    call: Callable[[], object]
    files: dict
    """What each file that it touches holds afterwards: nothing, if it is removed."""
    trashes: bool = True
    """Whether what those files held goes to the trash."""
    restores: dict = field(default_factory=dict)
    """The version that it takes out of each file's trash."""
    purges: bool = False
    """Whether those files' versions in the trash go too."""


class Writer:
    def __init__(self, world, name, chooser):
        self.world, self.chooser = world, chooser
        self.client = world.client
        self.folder = Folder(name)
        self._serial = 0

    def path(self, name):
        return f"{self.folder.name}/{name}"

    def text(self):
        """No two are the same, and those that follow each other differ in size."""
        self._serial += 1
        words = " ".join(self.chooser.choices(WORDS, k=self.chooser.randint(1, 8)))
        return f"{words} v{self._serial} ".ljust(25 + self._serial % 200, "z")

    def present(self, *names):
        return [path for path in map(self.path, names) if self.folder.files.get(path)]

    def step(self):
        (plan,) = self.chooser.choices(list(OPERATIONS), OPERATIONS.values())
        if write := plan(self):
            self._perform(plan.__name__, write)
            self.world.read(self._require_own_state)

    def _perform(self, name, write):
        folder, span = self.folder, Span(tick())
        folder.propose(write.files)
        self.world.note(name, write.files)
        try:
            write.call()
            outcome = write.files
            self.world.count(name)
        except P3Error as error:
            emptied = isinstance(error, NotFoundError) and any(
                map(self._may_be_gone, write.restores.values())
            )
            if not (emptied or self.world.excuses(error, span.began)):
                raise
            outcome = self._outcome_in_doubt(write)
        else:
            for file, version in write.restores.items():
                assert not self._is_gone(version, span.began), f"{file} outlived a compaction"
        span.ended = tick()
        for file, documents in outcome.items():
            self._apply(write, file, documents, span)
        folder.settle()

    def _outcome_in_doubt(self, write):
        self.world.drain()
        self.world.count("in doubt")
        seen = self.world.read(lambda: texts(self.client, self.folder.name))
        self.folder.require_seen(seen, self.folder.settled, dict)
        return {
            file: {name: text for name, text in seen.items() if name.partition("#")[0] == file}
            for file in write.files
        }

    def _apply(self, write, file, documents, span):
        folder, before = self.folder, self.folder.files.get(file, {})
        if documents == before:
            return
        folder.files[file] = documents
        if write.purges:
            folder.trash[file].clear()
        if documents != write.files[file]:
            folder.torn.add(file)
        if file in write.restores:
            folder.trash[file].remove(write.restores[file])
        if before and write.trashes:
            folder.trash[file].append(Version(before, span))

    def _may_be_gone(self, version):
        return self.world.compactions.any_since(version.trashed.began)

    def _is_gone(self, version, by):
        return self.world.compactions.one_succeeded_between(version.trashed.ended, by)

    def _require_own_state(self):
        folder, began = self.folder, tick()
        assert texts(self.client, folder.name) == folder.states[-1]
        listed = list(self.client.trash(folder.name))
        for path in map(self.path, NOTES):
            sizes = [each.size for each in listed if each.name == path]
            versions = folder.trash[path]
            gone, kept = (
                versions[: len(versions) - len(sizes)],
                versions[len(versions) - len(sizes) :],
            )
            assert sizes == [len(v.documents[path]) for v in kept], f"the trash of {path} is wrong"
            assert all(map(self._may_be_gone, gone)), f"the trash lost a version of {path}"
            assert not any(self._is_gone(v, began) for v in kept), f"{path} outlived a compaction"
            folder.trash[path] = kept

    def latest_versions(self, paths):
        known = (path for path in paths if path not in self.folder.torn)
        return {path: self.folder.trash[path][-1] for path in known if self.folder.trash[path]}


def add(writer):
    names = writer.chooser.sample(NOTES, writer.chooser.randint(1, 3))
    new = {writer.path(name): writer.text() for name in names}
    return Write(
        lambda: writer.client.add_many((name, text.encode()) for name, text in new.items()),
        {name: {name: text} for name, text in new.items()},
    )


def add_unchanged(writer):
    same = {path: writer.folder.files[path] for path in writer.present(*NOTES)}

    def call():
        report = writer.client.add_many((path, same[path][path].encode()) for path in same)
        assert report.unchanged == len(same)

    return same and Write(call, same)


def add_table(writer):
    """Its first record always changes, and some of the others stay."""
    file = writer.path(TABLE)
    old = writer.folder.files.get(file, {})
    names = [f"{file}#{number}" for number in range(1, writer.chooser.randint(2, 6))]
    records = {name: writer.text() for name in names}
    records |= {n: old[n] for n in names[1:] if n in old and writer.chooser.random() < 0.5}
    data = "".join(json.dumps({"_": text}) + "\n" for text in records.values()).encode()
    return Write(lambda: writer.client.add(file, data), {file: records})


def append(writer):
    """The owner names a stream's records, so the model knows each by its serial word."""
    stream = writer.path(STREAM)
    lines = [writer.text() for _ in range(writer.chooser.randint(1, 3))]
    records = {f"{stream}#{line.split()[-2]}": line for line in lines}
    after = writer.folder.files.get(stream, {}) | records
    return Write(lambda: writer.client.append(stream, lines), {stream: after}, trashes=False)


def remove(writer):
    if not (present := writer.present(*NOTES, TABLE, STREAM)):
        return None
    file = writer.chooser.choice(present)
    count = len(writer.folder.files[file])

    def call():
        assert writer.client.remove(file) == count

    return Write(call, {file: {}})


def remove_folder(writer):
    gone = {path: {} for path in writer.present(*NOTES) if "/box/" in path}
    return gone and Write(lambda: writer.client.remove(writer.path("box"), recursive=True), gone)


def restore(writer):
    if not (latest := writer.latest_versions(map(writer.path, [*NOTES, TABLE]))):
        return None
    file = writer.chooser.choice(sorted(latest))
    return _restoring(lambda: writer.client.restore(file), {file: latest[file]})


def restore_folder(writer):
    paths = [writer.path(name) for name in NOTES if name.startswith("box/")]
    if any(map(writer.folder.files.get, paths)):
        return None
    latest = writer.latest_versions(paths)
    # A compaction between two removals would rightly leave only the later one to come back.
    if len({version.trashed.began for version in latest.values()}) != 1:
        return None
    return _restoring(lambda: writer.client.restore(writer.path("box")), latest)


def _restoring(call, versions):
    return Write(call, {file: v.documents for file, v in versions.items()}, restores=versions)


def move(writer):
    present = writer.present(*NOTES)
    free = [path for path in map(writer.path, NOTES) if path not in present]
    if not (present and free):
        return None
    old, new = writer.chooser.choice(present), writer.chooser.choice(free)
    return _moving(writer, old, new, {old: new})


def move_folder(writer):
    old, new = map(writer.path, writer.chooser.sample(["box", "crate"], 2))
    present = writer.present(*NOTES)
    files = {path: path.replace(old, new) for path in present if path.startswith(f"{old}/")}
    return files and set(files.values()).isdisjoint(present) and _moving(writer, old, new, files)


def _moving(writer, source, destination, files):
    after = {new: {new: writer.folder.files[old][old]} for old, new in files.items()}
    return Write(
        lambda: filing.move_to_the_end(
            writer.client, source, destination, files, writer.world.read
        ),
        after | {old: {} for old in files},
        trashes=False,
    )


def redate(writer):
    if not (present := writer.present(*NOTES, TABLE, STREAM)):
        return None
    file, days = writer.chooser.choice(present), writer.chooser.randrange(9000)
    return Write(
        lambda: filing.redate(writer.client, file, days, writer.world.read),
        {file: writer.folder.files[file]},
    )


def purge(writer):
    if not (present := writer.present(*NOTES, TABLE, STREAM)):
        return None
    file = writer.chooser.choice(present)

    def call():
        with writer.world.purges.one():
            writer.world.read(lambda: writer.client.purge(file))

    return Write(call, {file: {}}, trashes=False, purges=True)


OPERATIONS = {
    add: 5,
    add_unchanged: 1,
    add_table: 2,
    append: 2,
    remove: 2,
    remove_folder: 1,
    restore: 4,
    restore_folder: 4,
    move: 2,
    move_folder: 3,
    redate: 1,
    purge: 1,
}
"""With their weights. One that cannot be done in the present state gives nothing."""
