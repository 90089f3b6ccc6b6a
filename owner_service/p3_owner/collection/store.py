"""The collection's front: a reader takes a snapshot and never waits, and one writer publishes."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import groupby
from pathlib import Path

import numpy as np

from p3_common.errors import IntegrityError, NotFoundError
from p3_common.formats.manifest import Manifest
from p3_common.rpc.callers import Caller
from p3_owner.access.users import Users
from p3_owner.collection.clock import Clock
from p3_owner.collection.drafts import Draft
from p3_owner.collection.segments import readback
from p3_owner.collection.segments.storing import Stored
from p3_owner.collection.snapshots import marks
from p3_owner.collection.snapshots.shelf import Shelf
from p3_owner.collection.snapshots.snapshot import Snapshot
from p3_owner.collection.snapshots.views import View, Views
from p3_owner.collection.versions.rows import DAMAGED, SALVAGED, About, Version
from p3_owner.collection.writing.changes import Change, NewSegment
from p3_owner.collection.writing.collecting import Collector
from p3_owner.collection.writing.committer import Committer
from p3_owner.collection.writing.migration import migrate
from p3_owner.collection.writing.unfinished import Unfinished
from p3_owner.keys.keyring import KeyFile
from p3_owner.storage.catalog import Catalog
from p3_owner.storage.cloud import Cloud
from p3_readers import Fields


class Collection:
    def __init__(
        self, folder: Path, keys: KeyFile, catalog: Catalog, users: Users, cloud: Cloud
    ) -> None:
        self._keys, self._users, self._cloud = keys, users, cloud
        self._shelf = shelf = Shelf(folder, keys, catalog, cloud)
        migrate(catalog, shelf, keys.keyring)
        shelf.open()
        self._leases = shelf.leases
        self.clock = Clock(catalog)
        self._committer = committer = Committer(shelf, self.clock, keys, catalog, users, cloud)
        unfinished = Unfinished(catalog.database, keys, self.clock)
        self.collector = Collector(shelf, committer, unfinished, keys, catalog.database, cloud)
        self.lacks = shelf.lacks
        self.versions = shelf.latest
        """Lookups by name, each in whichever snapshot is current when it is made."""
        self.views = Views(users, self._leased, self.lacks)
        self.numbering = committer.numbering
        self.sync, self.settle = committer.sync, committer.settle
        self.new_segment = unfinished.new_segment
        """A segment's id and keys. Store it, stage it and commit it within the block."""
        self.wait_for_segments_before = unfinished.wait_for_segments_before

    @property
    def last_written(self) -> Manifest:
        """The current manifest, which the cloud may not have confirmed yet."""
        return self._leases.current.manifest

    @property
    def has_caught_up(self) -> bool:
        """Whether the cloud has told it of all changes to the users since its start."""
        return self._committer.has_caught_up

    def snapshot(self) -> Snapshot:
        """Leased until 150 s after the next commit. The first call compares with the cloud."""
        if not self._committer.is_synced:
            self.sync()
        return self._leases.current

    @contextmanager
    def holding(self) -> Iterator[Snapshot]:
        """A snapshot for long work. Its segments stay until the block ends."""
        self.snapshot()
        with self._leases.holding() as snapshot:
            yield snapshot

    def view(self, caller: Caller) -> View:
        return self.views.of(self.snapshot(), self._users.folders(caller))

    def on_commit(self, listener: Callable[[], None]) -> None:
        """It is called by the writer, so it must only take note."""
        self._committer.listeners.append(listener)

    def contents(self, versions: Sequence[Version]) -> Iterator[tuple[About, bytes]]:
        """The encoded content of each, in their order. Raises StaleError if any is gone."""
        with self.holding() as snapshot:
            for segment, rows in groupby(snapshot.rows(versions), lambda row: row.segment):
                keys = self._keys.keyring.keys_of(snapshot.manifest.by_id[segment])
                try:
                    for row, content in readback.contents(self._cloud, keys, segment, list(rows)):
                        if content is None:
                            raise NotFoundError
                        yield row.about, content
                except NotFoundError:
                    raise IntegrityError(
                        "A stored document cannot be read. Run `p3 check --full`."
                    ) from None

    def drafts(self, versions: Sequence[Version]) -> Iterator[Draft]:
        """As `contents`, ready to be stored anew, with their fields."""
        with self.holding() as snapshot:
            numbers: dict[bytes, dict[int, int]] = {}
            for id_, (segment, number) in snapshot.places(v.id for v in versions).items():
                numbers.setdefault(segment, {})[number] = id_
            fields: dict[int, Fields | None] = {}
            for segment, own in numbers.items():
                if (index := snapshot.segments[segment].fields) is not None:
                    found = index.of_documents(np.array(list(own)))
                    fields |= {own[number]: each for number, each in found.items()}
        for version, (about, content) in zip(versions, self.contents(versions), strict=True):
            again = about._replace(arrived=version.arrival)
            yield Draft.stored(again, content, fields=fields.get(version.id))

    def stage(self, stored: Stored, abouts: Sequence[About] = ()) -> NewSegment:
        """Write most of a stored segment's local file, so that its commit is quick."""
        file = self._shelf.file(stored.entry)
        return NewSegment(stored, file, file.draft(stored.sections), abouts)

    @contextmanager
    def writing(self) -> Iterator["Writing"]:
        """Within the block nobody else commits, and no earlier commit can still land."""
        with self._committer.lock:
            self.settle()
            yield Writing(self._shelf, self._committer)

    def commit(self, change: Change) -> None:
        with self.writing() as writing:
            writing.commit(change)

    def mend(self) -> None:
        """Take in each salvaged segment whose intact file is back."""
        if self.versions.flawed(SALVAGED):
            with self.writing():
                self._committer.mend()

    def publish_users(self) -> None:
        """Bring the cloud's sealed copy of the users up to date."""
        with self.writing() as writing:
            if self._committer.published_users != self._users.all():
                writing.commit(Change())

    def republish(self, above: int) -> None:
        """Put the owner's last state above a lost, damaged or forked manifest."""
        with self._committer.lock:
            self._committer.republish(above)

    def expire_trash(self, days: float | None) -> int:
        """Drop what is older, or with None all of it. Gives the number of versions."""
        with self.writing() as writing:
            self.clock.record()
            now = self.clock.believed()
            expired = [
                version
                for segment in writing.snapshot.segments.values()
                for mark in segment.marks
                if days is None or marks.why_of(mark).expires(days) < now
                for version in segment.column("version")[marks.numbers_of(mark)].tolist()
            ]
            if expired:
                writing.commit(Change(dropped=expired))
        return len(expired)

    def _leased(self) -> list[Snapshot]:
        self.snapshot()
        return self._leases.recent()


class Writing:
    """The right to change the collection, for the length of a `writing()` block."""

    def __init__(self, shelf: Shelf, committer: Committer) -> None:
        self._shelf, self._committer = shelf, committer

    @property
    def snapshot(self) -> Snapshot:
        return self._shelf.leases.current

    def commit(self, change: Change) -> None:
        self._committer.commit(change)
        if change.merge:  # It has read them all.
            self.note_damage(change.merge.versions, ())

    def note_read(self, file: str, how: Mapping[str, object]) -> None:
        self._committer.table.note_read(file, how)

    def note_damage(self, checked: Iterable[int], damaged: Sequence[int]) -> None:
        """Of the versions that were checked, these and no others are damaged."""
        flawed = self.snapshot.versions.flawed(DAMAGED)
        if (healed := set(flawed).intersection(checked if flawed else ())) or damaged:
            self._committer.table.note_damage(damaged, healed)
