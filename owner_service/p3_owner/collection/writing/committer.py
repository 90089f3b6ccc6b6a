"""The one writer. A commit publishes the next manifest, and then makes it the current snapshot.

After a failure between the two, or a publication whose outcome is unknown, the owner catches up
from the cloud. Every method but `sync`, `settle` and `numbering` is for the holder of `lock`.
"""

import os
import threading
from collections.abc import Callable, Sequence, Set
from dataclasses import replace
from pathlib import Path

from p3_common.errors import IntegrityError, StaleError, UnavailableError
from p3_common.formats import lineage
from p3_common.formats.framing import UnknownVersionError
from p3_common.formats.manifest import Manifest
from p3_common.wire.owner_pb2 import User
from p3_owner.access.users import Users
from p3_owner.collection.clock import Clock
from p3_owner.collection.segments import salvage
from p3_owner.collection.snapshots import signing
from p3_owner.collection.snapshots.segment import Segment
from p3_owner.collection.snapshots.shelf import Shelf
from p3_owner.collection.snapshots.signing import ForeignManifestError, ForkError, Verified
from p3_owner.collection.versions.rows import SALVAGED, SUPERSEDED, Discarding
from p3_owner.collection.versions.table import Delta, Table
from p3_owner.collection.writing import changes
from p3_owner.collection.writing.catching_up import CatchingUp
from p3_owner.collection.writing.changes import Change
from p3_owner.keys.keyring import KeyFile
from p3_owner.storage.catalog import Catalog
from p3_owner.storage.cloud import Cloud


class Committer:
    def __init__(
        self,
        shelf: Shelf,
        clock: Clock,
        keys: KeyFile,
        catalog: Catalog,
        users: Users,
        cloud: Cloud,
    ) -> None:
        self._shelf, self._leases, self._clock = shelf, shelf.leases, clock
        self._keys, self._catalog, self._users, self._cloud = keys, catalog, users, cloud
        self.table = Table(catalog.database)
        self.lock = threading.RLock()
        self.listeners: list[Callable[[], None]] = []
        self.is_synced = False
        self.has_caught_up = False
        self.published_users: list[User] | None = None
        self.discarded: Set[bytes] = frozenset()
        """Retired segments that are known to be gone, and so need not be listed again."""
        self._run = os.urandom(8)
        # Left by an owner that died while the cloud may still have been storing its manifest.
        self._publishing: Path = shelf.folder.with_name("publishing")
        self._in_doubt = self._publishing.exists()

    def sync(self) -> None:
        """Compare with the cloud, and catch up if it is ahead. If they agree, it takes no lock."""
        if self.is_synced:
            before = self._leases.current.stored_manifest
            if self._cloud.latest_manifest()[1] in (before, self._leases.current.stored_manifest):
                return
        with self.lock:
            number, data = self._cloud.latest_manifest()
            try:
                self._follow(number, data)
            except BaseException:
                self.is_synced = False
                raise
            self.is_synced = self.has_caught_up = True

    def settle(self) -> None:
        """Make sure that no earlier commit can still land."""
        if self.is_synced and not self._in_doubt:
            return
        with self.lock:
            self.sync()
            if self._in_doubt:
                try:
                    self._publish()  # Takes the number that the other needs.
                except StaleError:
                    self.sync()
                    self._publish()

    def numbering(self) -> bytes:
        """Names the order of the versions' ids. It changes when they are given out anew."""
        return bytes(self._catalog.fact("numbering") or bytes(8))

    def commit(self, change: Change) -> None:
        if change.merge and change.merge.basis.point.sequence < self._leases.horizon:
            raise StaleError("Documents were erased or mended during this merge. Run it again.")
        segments, delta = changes.resolve(self._leases.current, change, self._clock.now())
        try:
            self._publish(segments, delta, change.retired)
        except StaleError:
            raise UnavailableError(
                "Another owner is writing to this cloud. Stop one, and run the command again."
            ) from None

    def mend(self) -> None:
        latest, work = self._leases.current, self._catching_up()
        salvaged = {each for each, _ in latest.places(latest.versions.flawed(SALVAGED)).values()}
        why = Discarding(self._clock.stamp(), "owner", SUPERSEDED, self._clock.now())
        if [each for each in salvaged if work.mend(latest.segments[each], why)]:
            segments = {**latest.segments, **changes.with_fates(latest, work.delta)}
            self._publish(list(segments.values()), work.delta)
            self._leases.revoke()  # Earlier snapshots had other names for those versions.

    def republish(self, above: int) -> None:
        ours = self._leases.current.manifest
        self._publish(base=replace(ours, number=max(above, ours.number)))
        self.sync()

    def _follow(self, number: int, data: bytes) -> None:
        ours = self._leases.current.manifest
        floor = ours.number or self._catalog.fact("floor") or 0
        if number < floor:
            raise IntegrityError(
                f"The cloud was rolled back: it is at manifest {number}, and the owner wrote "
                f"{floor}. Restore its latest copy, or see `p3 check`. A recovery can go on from "
                "what is there with --accept-rollback."
            )
        if not (theirs := self._verified(number, data)):
            self._publish(base=replace(ours, number=number, lineage=lineage.UNKNOWN))
            return
        self._users.absorb(theirs.users)
        if theirs.manifest.digest != ours.digest:
            self._require_same_history(theirs.manifest, floor)
            if not ours.number or theirs.manifest.number > ours.number + 1:
                self._catalog.set_fact("numbering", os.urandom(8))  # More than a commit in doubt.
            self.table.withdraw(self._leases.current.point.last_version)
            segments = (work := self._catching_up()).follow(theirs)
            self._clock.witness(work.last_stamp)
            self._install(data, segments, work.delta, work.last_version)
        self.published_users = theirs.users

    def _verified(self, number: int, data: bytes) -> Verified | None:
        """None if the history must start over. The segments that are there then count as strays."""
        keyring = self._keys.keyring
        try:
            return signing.verify(keyring, number, data) if number else None
        except (ForeignManifestError, UnknownVersionError):
            raise
        except IntegrityError:
            if self._leases.current.manifest.number or not self._catalog.fact("accept_rollback"):
                raise
            # Otherwise the keys are the wrong ones, and starting over would lock out the right.
            stored = self._cloud.segment_sizes().items()
            if not any(salvage.entry_of(self._cloud, keyring, *each) for each in stored):
                raise
            return None

    def _require_same_history(self, theirs: Manifest, floor: int) -> None:
        if (ours := self._leases.current.manifest).number:
            same = theirs.descends_from(ours)
        else:
            run = self._catalog.fact("floor_run")
            same = run is None or theirs.lineage.run_at(floor) in (run, lineage.FORGOTTEN)
        if not same:
            raise ForkError(
                f"The cloud's manifest {theirs.number} is not the one that the owner wrote, nor "
                "one that follows from it: the cloud holds another history of this collection. "
                "Restore its right copy, or see `p3 check`. A recovery can go on from what is "
                "there with --accept-rollback."
            )

    def _publish(
        self,
        segments: Sequence[Segment] | None = None,
        delta: Delta | None = None,
        retiring: Set[bytes] = frozenset(),
        base: Manifest | None = None,
    ) -> None:
        """A `base` stands in for the previous manifest, which the cloud then need not have."""
        latest, delta = self._leases.current, delta or Delta()
        previous, users = base or latest.manifest, self._users.all()
        segments = list(latest.segments.values()) if segments is None else segments
        kept = [segment for segment in segments if segment.entry.live_count or segment.marks]
        given_up = {*previous.by_id, *(s.entry.id for s in segments)} - {s.entry.id for s in kept}
        retired = (previous.retired - self.discarded).union(given_up, retiring)
        number, trash = previous.number + 1, [mark for each in kept for mark in each.marks]
        runs, entries = previous.lineage.continued(self._run, number), [s.entry for s in kept]
        data = signing.write(self._keys.keyring, number, runs, entries, retired, users, trash)
        try:
            self._publishing.touch(0o600)
            self._cloud.publish(data, b"" if base else previous.digest)
            self.table.withdraw(last := latest.point.last_version)
            self._install(data, kept, delta, last + len(delta.added))
            self._publishing.unlink()
        except BaseException:
            self._in_doubt = True
            raise
        self._in_doubt = False
        self.published_users = users

    def _install(
        self, data: bytes, segments: Sequence[Segment], delta: Delta, last_version: int
    ) -> None:
        snapshot = self._shelf.snapshot(data, Manifest.decode(data), segments, last_version)
        self._clock.witness(max((why.stamp for why in delta.trashed.values()), default=0))
        with self._catalog.database.transaction():
            self.table.apply(snapshot.point.sequence, delta)
            self._clock.record()
            self._shelf.record(snapshot)
        self._leases.advance(snapshot)
        for listener in self.listeners:
            listener()

    def _catching_up(self) -> CatchingUp:
        return CatchingUp(self._shelf, self._catalog, self._cloud, self._keys.keyring)
