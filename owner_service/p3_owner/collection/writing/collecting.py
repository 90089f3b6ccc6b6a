"""Deletes what no lease needs. In the cloud, only what the owner can prove that it gave up."""

import threading
from collections.abc import Iterator, Set
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from p3_common.errors import IntegrityError, NotFoundError, UnavailableError
from p3_common.formats.manifest import Manifest
from p3_owner.collection.segments import local_files
from p3_owner.collection.snapshots import signing
from p3_owner.collection.snapshots.shelf import Shelf
from p3_owner.collection.versions.rows import DAMAGED, SALVAGED
from p3_owner.collection.writing.changes import Change
from p3_owner.collection.writing.committer import Committer
from p3_owner.collection.writing.unfinished import Unfinished
from p3_owner.keys.keyring import KeyFile
from p3_owner.storage.cloud import Cloud
from p3_owner.storage.database import Database

_ERASING_SECONDS = 1.0
"""Long enough for the owner's own queries to end."""


@dataclass(frozen=True)
class Survey:
    sizes: dict[bytes, int]
    """Of every stored segment."""
    missing: Set[bytes]
    """Of the collection, but absent or not of their size."""
    given_up: Set[bytes]
    """Proven so, but not yet retired by a manifest."""
    strays: Set[bytes]


class Collector:
    def __init__(
        self,
        shelf: Shelf,
        committer: Committer,
        unfinished: Unfinished,
        keys: KeyFile,
        database: Database,
        cloud: Cloud,
    ) -> None:
        self._shelf, self._leases, self._committer = shelf, shelf.leases, committer
        self._unfinished, self._keys, self._database, self._cloud = (
            unfinished,
            keys,
            database,
            cloud,
        )
        self.strays: Set[bytes] = frozenset()
        """Stored segments that the owner can neither place nor prove to be of no use."""
        self.unreadable: set[bytes] = set()
        """Segments that a merge found damaged. Background merges leave them alone."""
        self._collecting = threading.RLock()
        self._owes_erasure = True  # An earlier run may have ended before it could erase.

    @contextmanager
    def paused(self) -> Iterator[None]:
        """For a repair, which reads segments that no snapshot has."""
        with self._collecting:
            yield

    def survey(self) -> Survey:
        self._committer.sync()
        before = self._leases.current.manifest
        # In this order, a listed segment is being built, or its commit is settled in `latest`.
        listing = self._cloud.listing()
        started, building = self._unfinished.started(), self._unfinished.building()
        with suppress(UnavailableError):  # With a full disk it cannot, and nothing is retired.
            self._committer.settle()
        recent = [snapshot.manifest for snapshot in self._leases.recent()]
        latest, sizes = recent[-1], dict(zip(listing.segments, listing.sizes, strict=True))
        unknown = sizes.keys() - latest.by_id - latest.retired - building
        if strays := unknown - started:
            earlier = set(listing.manifests) - {manifest.number for manifest in recent}
            strays -= self._named_by_ancestors(latest, earlier)
        if strays:
            # Manifests were lost, so an upload that a kill seems to have cut off may have had one.
            strays |= unknown & started - self._unfinished.failed
        given_up = unknown - strays
        if strays:
            strays &= self._cloud.segment_sizes().keys()  # One may have been going just now.
        self.strays = strays
        lasting = (entry for entry in before.segments if entry.id in latest.by_id)
        missing = {entry.id for entry in lasting if sizes.get(entry.id) != entry.size}
        return Survey(sizes, missing, given_up, strays)

    def collect(self) -> None:
        with self._collecting:
            self._committer.settle()
            self._collect_here()
            self._collect_in_cloud()

    def erase(self) -> bool:
        """Revoke the leases, and collect. False if a holder still keeps a segment that is gone."""
        with self._collecting:
            self._leases.revoke()
            self._owes_erasure = True
            latest = self._leases.current.manifest
            is_held = not self._leases.roots().isdisjoint(latest.retired)
            self.collect()
            if self._owes_erasure and not self._database.checkpoint(_ERASING_SECONDS):
                raise UnavailableError(
                    "Erased names are still in the owner's catalog.db, because another program is "
                    "reading it. Close that program, and run the command again."
                )
        return not is_held

    def _collect_here(self) -> None:
        with self._committer.lock:  # A catching up writes files that no snapshot has yet.
            building = self._unfinished.building
            local_files.sweep(self._shelf.folder, lambda: building() | self._leases.roots())
            self._committer.table.erase(self._leases.horizon)
        if self._owes_erasure:
            self._owes_erasure = not self._database.checkpoint()

    def _collect_in_cloud(self) -> None:
        committer, leases = self._committer, self._leases
        committer.discarded = frozenset()  # One may have been put back, and must then stay listed.
        retired_before, survey = leases.current.manifest.retired, self.survey()
        with committer.lock:
            committer.settle()
            if given_up := survey.given_up - leases.current.segments.keys():
                committer.commit(Change(retired=given_up))
            latest = leases.current.manifest
            self._unfinished.forget(self._unfinished.started() & latest.retired.union(latest.by_id))
        oldest, flawed = leases.recent()[0], self._shelf.latest.flawed(DAMAGED | SALVAGED)
        # A retired segment may then be the only copy of some documents.
        is_damaged = survey.missing or flawed or not self.unreadable.isdisjoint(latest.by_id)
        doomed = frozenset() if is_damaged else latest.retired - leases.roots()
        self._cloud.discard(list(doomed & survey.sizes.keys()), oldest.manifest.number)
        committer.discarded = doomed & retired_before.union(survey.sizes)
        if is_damaged:
            raise IntegrityError("A segment is missing or damaged in the cloud. Run `p3 check`.")

    def _named_by_ancestors(self, latest: Manifest, numbers: Set[int]) -> set[bytes]:
        """Version 1 retired nothing, and a copy of a store keeps what its source has deleted."""
        named: set[bytes] = set()
        for number in numbers:
            with suppress(IntegrityError, NotFoundError):
                data = self._cloud.manifest(number)
                earlier = signing.verify(self._keys.keyring, number, data).manifest
                if latest.descends_from(earlier):
                    named.update(earlier.by_id)
        return named
