"""Rebuilds segments from the encrypted documents in the cloud."""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from p3_common.errors import IntegrityError, NotFoundError
from p3_common.formats.manifest import SegmentEntry
from p3_owner.collection import drafts, readback
from p3_owner.collection.builder import Builder
from p3_owner.collection.changes import Change
from p3_owner.collection.commits import Collection
from p3_owner.collection.drafts import Draft
from p3_owner.collection.progress import Progress
from p3_owner.upkeep import plans
from p3_owner.upkeep.collecting import Collector


class Merger:
    def __init__(self, collection: Collection, builder: Builder) -> None:
        self.collection = collection
        self.builder = builder
        self.unreadable: set[bytes] = set()
        """Segments that a merge found damaged. Background merges leave them alone."""
        self.collector = Collector(collection, self.unreadable)
        self._state = threading.Condition()
        self._claimed: set[bytes] = set()
        self._exclusive = threading.Lock()
        self._draining = False
        self._weights: dict[bytes, int] = {}

    def merge_once(self, merge_after: int, progress: Progress) -> bool:
        """Do the next merge that is due, if there is one."""

        def due(free: Sequence[SegmentEntry]) -> plans.Group:
            # Documents only ever leave a segment, so an old weight is a safe one.
            self._weights = {e.id: self._weights.get(e.id) or self._weight(e) for e in free}
            weights = {entry: self._weights[entry.id] for entry in free}
            trashed = self.collection.catalog.trash.count_in
            return plans.next_merge(weights, self.builder.full_weight, merge_after, trashed)

        return self.rebuild_next(due, progress)

    def rebuild_next(
        self, choose: Callable[[Sequence[SegmentEntry]], plans.Group], progress: Progress
    ) -> bool:
        """Rebuild the group that is chosen from the free segments, if any is."""
        with self._state:
            if self._draining:
                return False
            taken = self._claimed | self.unreadable
            group = choose([e for e in self.collection.last_written.segments if e.id not in taken])
            self._claimed.update(entry.id for entry in group)
        if group:
            try:
                with self.collector.keeping(entry.id for entry in group):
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
                with self.collector.keeping(entry.id for entry in entries):
                    yield entries
            finally:
                self._release(entries)
                self.collection.changed.set()

    def compact(self, progress: Progress) -> None:
        if self.collector.expire_trash(None):
            progress.notices.append("Emptied the trash: what it held cannot be restored.")
        with self.holding_all() as entries:
            weights = {entry: self._weight(entry) for entry in entries}
            self.rebuild(plans.compaction(weights, self.builder.full_weight), progress)
        self.collector.purge()

    def rebuild(self, groups: Sequence[plans.Group], progress: Progress) -> None:
        """Turn each group of claimed segments into one new segment, with a commit for each."""
        weights = [sum(map(self._weight, group)) for group in groups]
        progress.done, progress.total = 0, sum(weights)
        for group, weight in zip(groups, weights, strict=True):
            self._rebuild_group(group, weight, progress)

    def _rebuild_group(self, group: plans.Group, weight: int, progress: Progress) -> None:
        start = progress.done
        self.collection.mend()
        with self.builder.room_for(weight):
            documents = []
            for entry in group:
                for draft in self._read(entry):
                    documents.append(draft)
                    progress.reach(progress.done + 0.1 * draft.weight)
            with self.builder.building(
                documents, lambda fraction: progress.reach(start + weight * (0.1 + 0.9 * fraction))
            ) as segment:
                self.collection.commit(Change(segment, merged={entry.id for entry in group}))
        self.unreadable.difference_update(entry.id for entry in group)
        progress.done = start + weight

    def _read(self, entry: SegmentEntry) -> Iterator[Draft]:
        collection = self.collection
        with collection.catalog.database.lock:
            count = collection.catalog.count_in_segment(entry.id)
            now = collection.last_written.by_id.get(entry.id)
        # In this order, so that a document which is removed meanwhile is in at least one.
        rows = {row.number: row for row in collection.catalog.scan_segment(entry.id)}
        trashed = dict(collection.catalog.trash.in_segment(entry.id))
        rows |= {row.number: row for row in trashed}
        try:
            # Merging from a catalog that has lost rows would lose their documents for good.
            if count != (now.live_count if now else 0):
                raise IntegrityError
            for row, content in readback.contents(
                collection.cloud, collection.keys.keyring, entry, list(rows.values())
            ):
                if content is None:
                    raise IntegrityError
                yield Draft.stored(row.about, content, row.place, trashed.get(row))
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
