"""The collection's state, and the commit that changes it.

A commit publishes the next manifest and then updates the catalog. After a failure between the
two, or a publication whose outcome is unknown, the catalog catches up from the cloud.
"""

import os
import threading
from collections.abc import Callable, Set
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from p3_common.errors import IntegrityError, StaleError, UnavailableError
from p3_common.formats import lineage
from p3_common.formats.framing import UnknownVersionError
from p3_common.formats.manifest import Manifest, SegmentEntry
from p3_common.wire.owner_pb2 import User
from p3_owner.access.users import Users
from p3_owner.collection import changes, salvage, signing
from p3_owner.collection.catalog import Catalog
from p3_owner.collection.catching_up import CatchingUp
from p3_owner.collection.changes import Change, MergedSegment
from p3_owner.collection.recent import History, Occupants
from p3_owner.collection.rows import Delta
from p3_owner.collection.signing import ForeignManifestError, Verified
from p3_owner.collection.unfinished import Unfinished
from p3_owner.keys.keyring import KeyFile
from p3_owner.storage.cloud import Cloud

T = TypeVar("T")

_EMPTY = Manifest(0, b"", "", 0, 0, (), b"")


class ForkError(IntegrityError):
    """The cloud's manifest is authentic, but of a history that does not lead through ours."""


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
        catalog.moves.drain()
        written = catalog.fact("manifest")
        self.history = History(Manifest.decode(written) if written else _EMPTY)
        self.unfinished = Unfinished(catalog.database, keys, self.committing)
        self.has_caught_up = False
        """Whether the cloud has told it of all changes to the users since its start."""
        self.discarded: Set[bytes] = frozenset()
        """Retired segments that are known to be gone, and so need not be listed again."""
        self.strays: Set[bytes] = frozenset()
        """Stored segments that the owner can neither place nor prove to be of no use."""
        self.mendings = 0
        self._run = os.urandom(8)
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

    def with_manifest(self, find: Callable[[], T]) -> tuple[Manifest, T]:
        """What `find` reads from the catalog, and the manifest in which those places hold."""
        if self.catalog.moves.are_queued:
            find()  # Finishes any moves that it needs, for which commits should not have to wait.
        with self.catalog.database.lock:
            return self.last_written, find()

    def sync(self) -> None:
        """Compare with the cloud, and catch up if it is ahead."""
        with self.committing:
            number, data = self.cloud.latest_manifest()
            try:
                self._follow(number, data)
            except BaseException:
                self._synced = False
                raise
            self._synced = self.has_caught_up = True

    def settle(self) -> None:
        """Make sure that no earlier commit can still land. Writers call it before they decide."""
        if self._synced and not self._in_doubt:
            return
        with self.committing:
            self.sync()
            if self._in_doubt:
                try:
                    self._publish(Change(), Delta())  # Takes the number that the other needs.
                except StaleError:
                    self.sync()
                    self._publish(Change(), Delta())

    def commit(self, change: Change) -> None:
        with self.committing:
            self.settle()
            if isinstance(change.segment, MergedSegment):
                if change.mendings != self.mendings:  # Its documents may have other names now.
                    raise UnavailableError(
                        "A segment was mended during this merge. Run the command again."
                    )
                self.history.note(change.segment.occupants)
            delta = changes.resolve(self.catalog, self.last_written, change)
            self.history.note(Occupants((row.place, row.about) for row in delta.removed))
            try:
                self._publish(change, delta)
            except StaleError:
                raise UnavailableError(
                    "Another owner is writing to this cloud. Stop one, and run the command again."
                ) from None

    def mend(self) -> None:
        """Take in each salvaged segment whose intact file is back."""
        for (segment_id,) in self.catalog.database.rows("SELECT segment FROM salvaged"):
            with self.committing:
                self.settle()
                if entry := self.last_written.by_id.get(segment_id):
                    if (delta := self._catching_up().mended(entry)) is None:
                        continue
                    with self.catalog.database.lock:
                        self.mendings += 1
                        self._publish(Change(), delta)
                    self.catalog.set_damaged(segment_id, ())
                self.catalog.database.rows("DELETE FROM salvaged WHERE segment = ?", (segment_id,))

    def publish_users(self) -> None:
        """Bring the cloud's sealed copy of the users up to date."""
        with self.committing:
            self.settle()
            if self._published_users != self.users.all():
                self.commit(Change())

    def republish(self, above: int) -> None:
        """Put the owner's last state above a lost, damaged or forked manifest."""
        with self.committing:
            ours = self.last_written
            self._publish(Change(), Delta(), replace(ours, number=max(above, ours.number)))
            self.sync()

    def _follow(self, number: int, data: bytes) -> None:
        ours = self.last_written
        floor = ours.number or self.catalog.fact("floor") or 0
        if number < floor:
            raise IntegrityError(
                f"The cloud was rolled back: it is at manifest {number}, and the owner wrote "
                f"{floor}. Restore its latest copy, or see `p3 check`. A recovery can go on from "
                "what is there with --accept-rollback."
            )
        if not (theirs := self._verified(number, data)):
            self._publish(Change(), Delta(), replace(ours, number=number, lineage=lineage.UNKNOWN))
            return
        self.users.absorb(theirs.users)
        if theirs.manifest.digest != ours.digest:
            self._require_same_history(theirs.manifest, floor)
            self.catalog.moves.finish()
            with self.catalog.database.lock:
                self.catalog.apply(data, self._catching_up().deltas(ours, theirs))
                self.history.advance(theirs.manifest)
            self.changed.set()
        self._published_users = theirs.users

    def _verified(self, number: int, data: bytes) -> Verified | None:
        """None if the history must start over. The segments that are there then count as strays."""
        try:
            return signing.verify(self.keys.keyring, number, data) if number else None
        except (ForeignManifestError, UnknownVersionError):
            raise
        except IntegrityError:
            if self.last_written.number or not self.catalog.fact("accept_rollback"):
                raise
            # Otherwise the keys are the wrong ones, and starting over would lock out the right.
            stored = self.cloud.segment_sizes().items()
            if not any(salvage.entry_of(self.cloud, self.keys.keyring, *each) for each in stored):
                raise
            return None

    def _require_same_history(self, theirs: Manifest, floor: int) -> None:
        if self.last_written.number:
            same = theirs.descends_from(self.last_written)
        else:
            run = self.catalog.fact("floor_run")
            same = run is None or theirs.lineage.run_at(floor) in (run, lineage.FORGOTTEN)
        if not same:
            raise ForkError(
                f"The cloud's manifest {theirs.number} is not the one that the owner wrote, nor "
                "one that follows from it: the cloud holds another history of this collection. "
                "Restore its right copy, or see `p3 check`. A recovery can go on from what is "
                "there with --accept-rollback."
            )

    def _publish(self, change: Change, delta: Delta, base: Manifest | None = None) -> None:
        """A `base` stands in for the previous manifest, which the cloud then need not have."""
        previous = base or self.last_written
        number = previous.number + 1
        entries: list[SegmentEntry] = [e for e in previous.segments if e.id not in change.merged]
        if change.segment:
            entries.append(change.segment.entry)
        trash = self.catalog.trash.marks_after(delta, [entry.id for entry in entries])
        with_trash = {mark.segment for mark in trash}
        kept = [
            e for e in changes.marked(entries, delta.dead) if e.live_count or e.id in with_trash
        ]
        given_up = {entry.id for entry in (*previous.segments, *entries)} - {e.id for e in kept}
        retired = (previous.retired - self.discarded).union(given_up, change.retired)
        users = self.users.all()
        runs = previous.lineage.continued(self._run, number)
        data = signing.write(self.keys.keyring, number, runs, kept, retired, users, trash)
        try:
            self._publishing.touch(0o600)
            self.cloud.publish(data, b"" if base else previous.digest)
            with self.catalog.database.lock:
                self.catalog.apply(data, [delta])
                self.history.advance(Manifest.decode(data))
            self._publishing.unlink()
        except BaseException:
            self._in_doubt = True
            raise
        self._in_doubt = False
        self._published_users = users
        self.changed.set()

    def _catching_up(self) -> CatchingUp:
        return CatchingUp(self.catalog, self.cloud, self.keys.keyring)
