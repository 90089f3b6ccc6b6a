"""Deletes from the cloud what the owner can prove that it wrote and gave up, and nothing else."""

import threading
from collections import Counter
from collections.abc import Iterable, Iterator, Set
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from p3_common.errors import IntegrityError, NotFoundError
from p3_common.formats.manifest import Manifest
from p3_owner.collection import signing
from p3_owner.collection.changes import Change
from p3_owner.collection.commits import Collection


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
    def __init__(self, collection: Collection, unreadable: Set[bytes]) -> None:
        self._collection = collection
        self._unreadable = unreadable
        self._collecting = threading.Lock()
        self._pinning = threading.Lock()
        self._pinned: Counter[bytes] = Counter()

    @contextmanager
    def keeping(self, segment_ids: Iterable[bytes]) -> Iterator[None]:
        """Delete none of these meanwhile."""
        kept = Counter(list(segment_ids))
        with self._pinning:
            self._pinned += kept
        try:
            yield
        finally:
            with self._pinning:
                self._pinned -= kept

    def survey(self) -> Survey:
        collection = self._collection
        before = collection.current()
        # Listed first: whatever is stored later is not a candidate.
        listing = collection.cloud.listing()
        sizes = dict(zip(listing.segments, listing.sizes, strict=True))
        with collection.committing:
            collection.sync()
            collection.settle()
            recent = collection.history.recent()
            latest = recent[-1]
            abandoned = collection.unfinished.abandoned()
            unknown = (
                sizes.keys() - latest.by_id - latest.retired - collection.unfinished.epochs.keys()
            )
        strays = unknown - abandoned
        if strays:
            earlier = set(listing.manifests) - {manifest.number for manifest in recent}
            strays -= self._named_by_ancestors(latest, earlier)
        if strays:
            # Manifests were lost, so an upload that a kill seems to have cut off may have had one.
            strays |= unknown & abandoned - collection.unfinished.failed
        given_up = unknown - strays
        if strays:
            strays &= collection.cloud.segment_sizes().keys()  # One may have been going just now.
        collection.strays = strays
        lasting = (entry for entry in before.segments if entry.id in latest.by_id)
        missing = {entry.id for entry in lasting if sizes.get(entry.id) != entry.size}
        return Survey(sizes, missing, given_up, strays)

    def collect(self) -> None:
        with self._collecting:
            self._collect()

    def _collect(self) -> None:
        collection = self._collection
        collection.discarded = frozenset()  # One may have been put back, and must then stay listed.
        retired_before = collection.current().retired
        survey = self.survey()
        damaged = collection.catalog.segments_with_damage().union(self._unreadable)
        if survey.missing or damaged & collection.last_written.by_id.keys():
            # An older segment may now be the only copy of that one's documents.
            raise IntegrityError("A segment is missing or damaged in the cloud. Run `p3 check`.")
        with collection.committing:
            if given_up := survey.given_up - collection.last_written.by_id.keys():
                collection.commit(Change(retired=given_up))
            recent = collection.history.recent()
            latest = recent[-1]
            collection.unfinished.forget(
                collection.unfinished.abandoned() & latest.retired.union(latest.by_id)
            )
        with self._pinning:
            needed = set(self._pinned).union(*(manifest.by_id for manifest in recent))
        doomed = latest.retired - needed
        collection.cloud.discard(list(doomed & survey.sizes.keys()), recent[0].number)
        collection.discarded = doomed & retired_before.union(survey.sizes)

    def purge(self) -> None:
        """Delete replaced segments now. A search that still needs one starts over."""
        self._collection.catalog.moves.finish()  # They may name documents that are gone.
        self._collection.history.forget_superseded()
        self._collection.catalog.database.checkpoint()
        self.collect()

    def expire_trash(self, days: float | None) -> int:
        """Drop what is older, or with None all of it. Gives the number of entries."""
        collection = self._collection
        with collection.committing:
            collection.settle()
            trash = collection.catalog.trash
            if places := trash.places() if days is None else trash.expired(days):
                collection.commit(Change(purged=places))
        return len(places)

    def _named_by_ancestors(self, latest: Manifest, numbers: Set[int]) -> set[bytes]:
        """Version 1 retired nothing, and a copy of a store keeps what its source has deleted."""
        collection = self._collection
        named: set[bytes] = set()
        for number in numbers:
            with suppress(IntegrityError, NotFoundError):
                data = collection.cloud.manifest(number)
                earlier = signing.verify(collection.keys.keyring, number, data).manifest
                if latest.descends_from(earlier):
                    named.update(earlier.by_id)
        return named
