"""Gives new segments their turn, their id, their keys and their process."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass

from p3_owner.building.room import Room
from p3_owner.building.worker import Worker
from p3_owner.collection.changes import NewSegment
from p3_owner.collection.commits import Collection
from p3_owner.collection.drafts import Draft
from p3_owner.collection.storing import Indexer, Target, index_here, store
from p3_owner.storage.cloud import Cloud

LIGHT_WEIGHT = 20_000
"""A lighter build is over before another process could have started."""


@dataclass(frozen=True, repr=False)
class _Build:
    drafts: Sequence[Draft]
    target: Target

    def run(self, cloud: Cloud, indexer: Indexer, progress: Callable[[float], None]) -> NewSegment:
        stored = store(cloud, indexer, self.target, self.drafts, progress)
        trashed = {n: why for n, k in enumerate(stored.order) if (why := self.drafts[k].trashed)}
        return NewSegment(stored.entry, stored.rows, trashed)


class Builder:
    def __init__(
        self, collection: Collection, indexer: Indexer, full_weight: int, weight_at_once: int
    ) -> None:
        self.full_weight = full_weight
        self.indexer = indexer
        self.worker = Worker(collection.cloud)
        self._collection = collection
        self._room = Room(weight_at_once)

    def is_large(self, weight: int) -> bool:
        return weight > self.full_weight / 8

    def is_light(self, weight: int) -> bool:
        return weight < LIGHT_WEIGHT and not self.is_large(weight)

    def room_for(self, weight: int) -> AbstractContextManager[object]:
        """Only large segments wait for memory."""
        return self._room.taken(weight) if self.is_large(weight) else nullcontext()

    @contextmanager
    def new_target(self) -> Iterator[Target]:
        """A segment to store and commit within the block."""
        with self._collection.unfinished.new_segment() as (segment_id, epoch):
            yield Target.of(self._collection.keys.keyring, segment_id, epoch)

    @contextmanager
    def building(
        self, drafts: Sequence[Draft], progress: Callable[[float], None], *, quickly: bool = False
    ) -> Iterator[NewSegment | None]:
        """A stored segment of these documents, to commit within the block.

        A large one is built by a process that gives way to others, unless it is needed `quickly`.
        """
        if not drafts:
            yield None
            return
        weight = sum(draft.weight for draft in drafts)
        is_heavy = weight >= LIGHT_WEIGHT and self.is_large(weight)
        with self.new_target() as target:
            job = _Build(drafts, target)
            if is_heavy and not quickly and self.indexer is index_here:
                yield self.worker.run(job, progress)
            else:
                yield job.run(self._collection.cloud, self.indexer, progress)
