"""Rebuilds segments from the encrypted documents in the cloud, and discards what is left over."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from p3_common.errors import IntegrityError, NotFoundError
from p3_common.formats.documents import Content
from p3_common.formats.manifest import SegmentEntry
from p3_owner.collection import drafts, readback
from p3_owner.collection.builder import Builder
from p3_owner.collection.commits import Change, Collection
from p3_owner.collection.drafts import Draft
from p3_owner.upkeep import plans
from p3_owner.upkeep.progress import Progress


class Merger:
    def __init__(self, collection: Collection, builder: Builder) -> None:
        self.collection = collection
        self.unreadable: set[bytes] = set()
        """Segments that a merge found damaged. Background merges leave them alone."""
        self._builder = builder
        self._state = threading.Condition()
        self._claimed: set[bytes] = set()
        self._exclusive = threading.Lock()
        self._draining = False
        self._weights: dict[bytes, int] = {}

    def merge_once(self, merge_after: int, progress: Progress) -> bool:
        """Do the next merge that is due, if there is one."""
        with self._state:
            if self._draining:
                return False
            current = self.collection.last_written.segments
            # Documents only ever leave a segment, so an old weight is a safe one.
            self._weights = {e.id: self._weights.get(e.id) or self._weight(e) for e in current}
            taken = self._claimed | self.unreadable
            free = {entry: self._weights[entry.id] for entry in current if entry.id not in taken}
            group = plans.next_merge(free, self._builder.full_weight, merge_after)
            self._claimed.update(entry.id for entry in group)
        if group:
            try:
                self.rebuild([group], progress)
            finally:
                self._release(group)
        return bool(group)

    @contextmanager
    def holding_all(self) -> Iterator[Sequence[SegmentEntry]]:
        """Today's segments, which no merge will take. Those added meanwhile are still merged."""
        with self._exclusive:
            with self._state:
                self._draining = True
                self._state.wait_for(lambda: not self._claimed)
                self._draining = False
                entries = self.collection.last_written.segments
                self._claimed.update(entry.id for entry in entries)
            try:
                yield entries
            finally:
                self._release(entries)
                self.collection.changed.set()

    def compact(self, progress: Progress) -> None:
        self.collection.settle()
        with self.holding_all() as entries:
            weights = {entry: self._weight(entry) for entry in entries}
            self.rebuild(plans.compaction(weights, self._builder.full_weight), progress)
            self.purge(entries)

    def rebuild(self, groups: Sequence[plans.Group], progress: Progress) -> None:
        """Turn each group of claimed segments into one new segment, with a commit for each."""
        weights = [sum(map(self._weight, group)) for group in groups]
        progress.done, progress.total = 0, sum(weights)
        for group, weight in zip(groups, weights, strict=True):
            self._rebuild_group(group, weight, progress)

    def purge(self, held: Sequence[SegmentEntry]) -> None:
        """Discard replaced segments now. A search that still needs one starts over."""
        self.collection.history.forget_superseded()
        self.collection.catalog.database.rows("PRAGMA wal_checkpoint(TRUNCATE)")
        self.collect(held)

    def collect(self, finished_with: Sequence[SegmentEntry] = ()) -> None:
        """Discard segments and manifests that nothing can need any more."""
        collection = self.collection
        before = collection.current()
        # Listed first: whatever is stored later is not a candidate.
        listed = collection.cloud.segment_sizes().keys()
        with collection.committing:
            collection.sync()
            collection.settle()
            recent = collection.history.recent()
            needed = set(collection.unfinished).union(*(manifest.by_id for manifest in recent))
        with self._state:
            needed |= self._claimed - {entry.id for entry in finished_with}
        if (before.by_id.keys() & recent[-1].by_id.keys()) - listed:
            # An older segment may now be the only copy of the missing one's documents.
            raise IntegrityError("A segment is missing from the cloud. Run `p3 check`.")
        collection.cloud.discard(list(listed - needed), recent[0].number)

    def _rebuild_group(self, group: plans.Group, weight: int, progress: Progress) -> None:
        start = progress.done
        with self._builder.room_for(weight):
            documents = []
            for entry in group:
                for draft in self._read(entry):
                    documents.append(draft)
                    progress.reach(progress.done + 0.1 * draft.weight)
            with self._builder.building(
                documents, lambda fraction: progress.reach(start + weight * (0.1 + 0.9 * fraction))
            ) as segment:
                self.collection.commit(Change(segment, merged={entry.id for entry in group}))
        self.unreadable.difference_update(entry.id for entry in group)
        progress.done = start + weight

    def _read(self, entry: SegmentEntry) -> Iterator[Draft]:
        collection = self.collection
        with collection.catalog.database.lock:
            rows = collection.catalog.in_segment(entry.id)
            now = collection.last_written.by_id.get(entry.id)
        try:
            # Merging from a catalog that has lost rows would lose their documents for good.
            if len(rows) != (now.documents - now.deleted_count if now else 0):
                raise IntegrityError
            for row, content in readback.contents(
                collection.cloud, collection.keys.keyring, entry, rows
            ):
                if content is None:
                    raise IntegrityError
                yield Draft(row.about, content, drafts.words_of(Content.decode(content).text))
        except (IntegrityError, NotFoundError):
            self.unreadable.add(entry.id)
            raise IntegrityError(
                f"Segment {entry.id.hex()} has damaged documents. Run `p3 check --full`."
            ) from None

    def _weight(self, entry: SegmentEntry) -> int:
        sizes = self.collection.catalog.sizes_in_segment(entry.id)
        return sum(drafts.weight(words, size) for words, size in sizes)

    def _release(self, entries: Sequence[SegmentEntry]) -> None:
        with self._state:
            self._claimed.difference_update(entry.id for entry in entries)
            self._state.notify_all()
