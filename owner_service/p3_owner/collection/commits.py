"""The collection's state, and the commit that changes it.

A commit publishes the next manifest and then updates the catalog. After a failure between the
two, or a publication whose outcome is unknown, the catalog catches up from the cloud.
"""

import logging
import os
import threading
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path

from p3_common.errors import IntegrityError, NotFoundError, StaleError, UnavailableError
from p3_common.formats.manifest import SEGMENT_ID_SIZE, Manifest, SegmentEntry
from p3_common.process import logs
from p3_common.wire.owner_pb2 import User
from p3_owner.access.users import Users
from p3_owner.collection import readback, salvage, signing
from p3_owner.collection.catalog import Catalog, Fingerprint, Row
from p3_owner.collection.recent import History
from p3_owner.keys.keyring import KeyFile
from p3_owner.storage.cloud import Cloud

_EMPTY = Manifest(0, b"", "", 0, 0, (), b"")


@dataclass(frozen=True)
class NewSegment:
    entry: SegmentEntry
    rows: list[Row]


@dataclass(frozen=True, repr=False)
class Change:
    segment: NewSegment | None = None
    removals: Sequence[str] = ()
    fingerprints: Mapping[str, Fingerprint] = field(default_factory=dict)
    merged: Set[bytes] = frozenset()
    """The segments whose documents the new one takes over."""


class Collection:
    def __init__(
        self, folder: Path, keys: KeyFile, catalog: Catalog, users: Users, cloud: Cloud
    ) -> None:
        self.keys = keys
        self.catalog = catalog
        self.users = users
        self.cloud = cloud
        self.committing = threading.RLock()
        self.changed = threading.Event()
        written = catalog.fact("manifest")
        self.history = History(Manifest.decode(written) if written else _EMPTY)
        self.unfinished: dict[bytes, int] = {}
        """The epoch of each segment that is being built or committed."""
        self._synced = False
        self._published_users: list[User] | None = None
        # Left by an owner that died while the cloud may still have been storing its manifest.
        self._publishing = folder / "publishing"
        self._in_doubt = self._publishing.exists()

    @property
    def last_written(self) -> Manifest:
        return self.history.latest

    def current(self) -> Manifest:
        """The state to read. The first call makes sure that the cloud agrees with it."""
        if not self._synced:
            self.sync()
        return self.last_written

    def sync(self) -> None:
        """Compare with the cloud, and catch up if it is ahead."""
        with self.committing:
            number, data = self.cloud.latest_manifest()
            try:
                self._follow(number, data)
            except BaseException:
                self._synced = False
                raise
            self._synced = True

    def settle(self) -> None:
        """Make sure that no earlier commit can still land. Writers call it before they decide."""
        if self._synced and not self._in_doubt:
            return
        with self.committing:
            self.sync()
            if self._in_doubt:
                try:
                    self._commit(Change())  # Takes the number that the commit in doubt needs.
                except StaleError:
                    self.sync()
                    self._commit(Change())

    def commit(self, change: Change) -> None:
        with self.committing:
            self.settle()
            try:
                self._commit(change)
            except StaleError:
                raise UnavailableError(
                    "Another owner is writing to this cloud. Stop one, and run the command again."
                ) from None

    def publish_users(self) -> None:
        """Bring the cloud's sealed copy of the users up to date."""
        with self.committing:
            self.settle()
            if self._published_users != self.users.all():
                self.commit(Change())

    def republish(self) -> None:
        """Put the owner's last state above a lost or damaged manifest."""
        with self.committing:
            ours = self.last_written
            self._publish(ours.segments, ours.number + 1, b"", Change(), [], [])
            self.sync()

    @contextmanager
    def new_segment(self) -> Iterator[tuple[bytes, int]]:
        """A fresh id and the epoch to build under. Nothing collects that segment meanwhile."""
        segment_id = os.urandom(SEGMENT_ID_SIZE)
        with self.committing:
            epoch = self.unfinished[segment_id] = self.keys.keyring.epoch
        try:
            yield segment_id, epoch
        finally:
            with self.committing:
                del self.unfinished[segment_id]

    def wait_for_segments_before(self, epoch: int) -> None:
        while any(building < epoch for building in self.unfinished.copy().values()):
            time.sleep(0.05)

    def _follow(self, number: int, data: bytes) -> None:
        ours = self.last_written
        floor = max(ours.number, self.catalog.fact("floor") or 0)
        if number < floor:
            raise IntegrityError(
                f"The cloud was rolled back: it is at manifest {number}, and the owner wrote "
                f"{floor}. Restore its latest copy, or see `p3 check`."
            )
        if number == 0:
            self._publish((), 1, b"", Change(), [], [])
            return
        users = signing.verify(self.keys.keyring, number, data)
        if number > ours.number:
            self.users.absorb(users)
            self._adopt(data)
        elif Manifest.decode(data).digest != ours.digest:
            raise IntegrityError(
                f"The cloud's manifest {number} is not the one that the owner wrote. "
                "Run `p3 check`."
            )
        self._published_users = users

    def _commit(self, change: Change) -> None:
        previous = self.last_written
        removed = [row for name in change.removals if (row := self.catalog.find(name))]
        added = []
        outdated = []
        moved: list[Row] = []
        for row in change.segment.rows if change.segment else ():
            old = self.catalog.find(row.about.name)
            if change.merged and (old is None or old.segment not in change.merged):
                outdated.append(row)  # Removed or replaced while the merge ran.
                continue
            added.append(row)
            if old:
                (moved if change.merged else removed).append(old)
        self.history.note_vacated(chain(removed, moved))
        entries = [entry for entry in previous.segments if entry.id not in change.merged]
        if change.segment:
            entries.append(change.segment.entry)
        segments = _marked(entries, chain(removed, outdated))
        self._publish(segments, previous.number + 1, previous.digest, change, removed, added)

    def _publish(
        self,
        segments: Sequence[SegmentEntry],
        number: int,
        previous_digest: bytes,
        change: Change,
        removed: list[Row],
        added: list[Row],
    ) -> None:
        users = self.users.all()
        data = signing.write(self.keys.keyring, number, segments, users)
        try:
            self._publishing.touch(0o600)
            self.cloud.publish(data, previous_digest)
            with self.catalog.database.lock:
                moved = bool(change.merged)
                self.catalog.apply(data, removed, added, change.fingerprints, moved=moved)
                self.history.advance(Manifest.decode(data))
            self._publishing.unlink()
        except BaseException:
            self._in_doubt = True
            raise
        self._in_doubt = False
        self._published_users = users
        self.changed.set()

    def _adopt(self, data: bytes) -> None:
        ours, theirs = self.last_written, Manifest.decode(data)
        removed = (
            row
            for entry in ours.segments
            if (now := theirs.by_id.get(entry.id)) != entry
            for row in self.catalog.in_segment(entry.id)
            if now is None or not now.is_live(row.number)
        )
        added = chain.from_iterable(
            self._rows_of(entry) for entry in theirs.segments if entry.id not in ours.by_id
        )
        with self.catalog.database.lock:
            self.catalog.apply(data, removed, added, {})
            self.history.advance(theirs)
        self.changed.set()

    def _rows_of(self, entry: SegmentEntry) -> list[Row]:
        try:
            return list(readback.rows(self.cloud, self.keys.keyring, entry))
        except (NotFoundError, IntegrityError):
            if self.last_written.number or not self.catalog.fact("accept_damage"):
                raise IntegrityError(
                    f"The owner cannot rebuild its catalog: segment {entry.id.hex()} is missing "
                    "or damaged. Restore that file from a copy of the cloud. If there is none, "
                    "recover the owner with --accept-damage."
                ) from None
        logs.event("salvaging a damaged segment", logging.WARNING, segment=entry.id.hex())
        return list(salvage.rows(self.cloud, self.keys.keyring, entry))


def _marked(entries: Sequence[SegmentEntry], dead: Iterable[Row]) -> list[SegmentEntry]:
    """With these rows marked deleted, and without segments that have nothing left."""
    numbers = defaultdict(list)
    for row in dead:
        numbers[row.segment].append(row.number)
    marked = (
        entry.without(numbers[entry.id]) if entry.id in numbers else entry for entry in entries
    )
    return [entry for entry in marked if entry.deleted_count < entry.documents]
