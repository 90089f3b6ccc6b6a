"""Rebuilds segments from the encrypted documents in the cloud."""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from statistics import median_low

from p3_common.errors import IntegrityError
from p3_common.formats.manifest import SegmentEntry
from p3_owner.building.builder import LIGHT_WEIGHT, Builder
from p3_owner.building.worker import Worker
from p3_owner.collection.progress import Progress
from p3_owner.collection.segments.storing import index_here
from p3_owner.collection.snapshots.snapshot import Snapshot
from p3_owner.collection.writing.changes import Change, Merge
from p3_owner.parts import Parts
from p3_owner.upkeep import plans
from p3_owner.upkeep.rebuilding import Merged, Rebuild, Source, UnreadableError


class Merger:
    def __init__(self, parts: Parts, builder: Builder) -> None:
        self.builder = builder
        self.worker = Worker(parts.cloud)
        self._parts = parts
        self._collection = parts.collection
        self._unreadable = parts.collection.collector.unreadable
        self._state = threading.Condition()
        self._claimed: set[bytes] = set()
        self._exclusive = threading.Lock()
        self._draining = False
        self._running: dict[object, int] = {}

    def merge_once(self, merge_after: int, progress: Progress) -> bool:
        """Do the next merge that is due, if there is one."""
        own, segments = object(), self._collection.snapshot().segments
        usable = {each: segment for each, segment in segments.items() if not segment.file.is_lost}

        def due(free: Sequence[SegmentEntry]) -> plans.Group:
            weights = {entry: segment.weight for entry in free if (segment := usable.get(entry.id))}

            def trashed(segment: bytes) -> int:
                return int(usable[segment].in_trash.sum())

            full = self.builder.full_weight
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
            taken = self._claimed | self._unreadable
            group = choose([e for e in self._collection.last_written.segments if e.id not in taken])
            self._claimed.update(entry.id for entry in group)
        if group:
            try:
                self.rebuild([group], progress)
            finally:
                self._release(group)
        return bool(group)

    @contextmanager
    def claiming_all(self) -> Iterator[Sequence[SegmentEntry]]:
        """Today's segments, which no merge will take. Those added meanwhile are still merged."""
        with self._exclusive:
            with self._state:
                self._draining = True
                self._state.wait_for(lambda: not self._claimed)
                self._draining = False
                entries = self._collection.last_written.segments
                self._claimed.update(entry.id for entry in entries)
            try:
                yield entries
            finally:
                self._release(entries)

    def compact(self, progress: Progress) -> None:
        if self._collection.expire_trash(None):
            progress.notices.append("Emptied the trash: what it held cannot be restored.")
        with self.claiming_all() as entries:
            weights = {entry: self._weight(entry) for entry in entries}
            self.rebuild(plans.compaction(weights, self.builder.full_weight), progress)
            if not self._collection.collector.erase():
                progress.notices.append(
                    "A backup or other work is still reading some replaced segments. They are "
                    "deleted within a minute of its end."
                )

    def rebuild(self, groups: Sequence[plans.Group], progress: Progress) -> None:
        """Turn each group of claimed segments into one new segment, with a commit for each."""
        weights = [sum(map(self._weight, group)) for group in groups]
        progress.done, progress.total = 0, sum(weights)
        for group, weight in zip(groups, weights, strict=True):
            self._collection.mend()
            try:
                with self.builder.room_for(weight), self._collection.holding() as basis:
                    self._rebuild_group(basis, {entry.id for entry in group}, weight, progress)
            except UnreadableError as error:
                self._unreadable.add(error.segment)
                raise

    def _rebuild_group(
        self, basis: Snapshot, group: set[bytes], weight: int, progress: Progress
    ) -> None:
        collection, start = self._collection, progress.done
        if sources := [self._source(basis, each) for each in group & basis.segments.keys()]:
            with collection.new_segment() as target:
                stored, versions = self._run(
                    Rebuild(sources, target), weight, lambda f: progress.reach(start + weight * f)
                )
                merge = Merge(basis, group, versions)
                collection.commit(Change(collection.stage(stored), merge=merge))
        self._unreadable.difference_update(group)
        progress.done = start + weight

    def _run(self, job: Rebuild, weight: int, progress: Callable[[float], None]) -> Merged:
        if weight < LIGHT_WEIGHT or self.builder.indexer is not index_here:
            return job.run(self._parts.cloud, self.builder.indexer, progress)
        if weight <= self.builder.full_weight / 4:
            return self.worker.run(job, progress)
        # A process of its own slows no small merge, and gives all its memory back.
        with closing(Worker(self._parts.cloud)) as own:
            return own.run(job, progress)

    def _source(self, basis: Snapshot, segment_id: bytes) -> Source:
        segment = basis.segments[segment_id]
        try:
            documents = basis.kept_in(segment_id)
        except IntegrityError:
            raise UnreadableError.of(segment_id) from None
        places = (segment.column(name).tolist() for name in ("offset", "length"))
        keys = self._parts.keys.keyring.keys_of(segment.entry)
        ranges, fields = list(zip(*places, strict=True)), segment.fields
        held = None if fields is None else fields.copy()
        return Source(segment_id, keys, documents, ranges, segment.trashed(), held)

    def _weight(self, entry: SegmentEntry) -> int:
        segment = self._collection.snapshot().segments.get(entry.id)
        return segment.weight if segment else 0

    def _release(self, entries: Sequence[SegmentEntry]) -> None:
        with self._state:
            self._claimed.difference_update(entry.id for entry in entries)
            self._state.notify_all()
