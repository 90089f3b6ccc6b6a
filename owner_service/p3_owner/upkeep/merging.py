"""Rebuilds segments from the encrypted documents in the cloud."""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from statistics import median_low

from p3_common.formats.manifest import SegmentEntry
from p3_owner.building.builder import LIGHT_WEIGHT, Builder
from p3_owner.building.worker import Worker
from p3_owner.collection.changes import Change, MergedSegment
from p3_owner.collection.commits import Collection
from p3_owner.collection.progress import Progress
from p3_owner.collection.storing import index_here
from p3_owner.upkeep import plans
from p3_owner.upkeep.collecting import Collector
from p3_owner.upkeep.rebuilding import Rebuild, Source, UnreadableError


class Merger:
    def __init__(self, collection: Collection, builder: Builder) -> None:
        self.collection = collection
        self.builder = builder
        self.unreadable: set[bytes] = set()
        """Segments that a merge found damaged. Background merges leave them alone."""
        self.collector = Collector(collection, self.unreadable)
        self.worker = Worker(collection.cloud)
        self._state = threading.Condition()
        self._claimed: set[bytes] = set()
        self._exclusive = threading.Lock()
        self._draining = False
        self._weights: dict[bytes, int] = {}
        self._running: dict[object, int] = {}

    def merge_once(self, merge_after: int, progress: Progress) -> bool:
        """Do the next merge that is due, if there is one."""
        own = object()

        def due(free: Sequence[SegmentEntry]) -> plans.Group:
            # To weigh one whose rows are still moving would be to hurry them.
            free = [e for e in free if not self.collection.catalog.moves.touch([e.id])]
            # Documents only ever leave a segment, so an old weight is a safe one.
            self._weights = {e.id: self._weights.get(e.id) or self._weight(e) for e in free}
            weights = {entry: self._weights[entry.id] for entry in free}
            full, trashed = self.builder.full_weight, self.collection.catalog.trash.count_in
            group = plans.next_merge(weights, full, merge_after, trashed, self._running.values())
            if len(group) > 1:
                self._running[own] = median_low(weights[entry] for entry in group)
            return group

        try:
            return self.rebuild_next(due, progress)
        finally:
            with self._state:
                self._running.pop(own, None)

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
        start, merged = progress.done, {entry.id for entry in group}
        self.collection.mend()
        with self.collection.catalog.database.lock:
            mendings = self.collection.mendings
        try:
            with (
                self.builder.room_for(weight),
                self._building(
                    group, weight, lambda fraction: progress.reach(start + weight * fraction)
                ) as segment,
            ):
                self.collection.commit(Change(segment, merged=merged, mendings=mendings))
        except UnreadableError as error:
            self.unreadable.add(error.segment)
            raise
        self.unreadable.difference_update(merged)
        progress.done = start + weight

    @contextmanager
    def _building(
        self, group: plans.Group, weight: int, progress: Callable[[float], None]
    ) -> Iterator[MergedSegment | None]:
        sources = list(map(self._source, group))
        if not any(source.rows for source in sources):
            yield None
            return
        with self.builder.new_target() as target:
            yield self._run(Rebuild(sources, target), weight, progress)

    def _run(self, job: Rebuild, weight: int, progress: Callable[[float], None]) -> MergedSegment:
        if weight < LIGHT_WEIGHT or self.builder.indexer is not index_here:
            return job.run(self.collection.cloud, self.builder.indexer, progress)
        if weight <= self.builder.full_weight / 4:
            return self.worker.run(job, progress)
        # A process of its own slows no small merge, and gives all its memory back.
        with closing(Worker(self.collection.cloud)) as own:
            return own.run(job, progress)

    def _source(self, entry: SegmentEntry) -> Source:
        collection = self.collection
        with collection.catalog.database.lock:
            count = collection.catalog.count_in_segment(entry.id)
            now = collection.last_written.by_id.get(entry.id)
        # Merging from a catalog that has lost rows would lose their documents for good.
        if count != (now.live_count if now else 0):
            raise UnreadableError.of(entry.id)
        # In this order, so that a document which is removed meanwhile is in at least one.
        rows = collection.catalog.scan_segment(entry.id)
        trashed = collection.catalog.trash.in_segment(entry.id)
        rows |= {row.number: row.values() for row, _ in trashed}
        keys = collection.keys.keyring.keys_of(entry)
        return Source(entry.id, keys, list(rows.values()), {r.number: why for r, why in trashed})

    def _weight(self, entry: SegmentEntry) -> int:
        return self.collection.catalog.weight_of_segment(entry.id)

    def _release(self, entries: Sequence[SegmentEntry]) -> None:
        with self._state:
            self._claimed.difference_update(entry.id for entry in entries)
            self._state.notify_all()
