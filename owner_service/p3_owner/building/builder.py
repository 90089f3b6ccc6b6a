"""Gives new segments their turn, their id, their keys and their process."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from typing import Any

from p3_owner.building.room import Room
from p3_owner.building.worker import ADDING, Worker
from p3_owner.collection.drafts import Draft
from p3_owner.collection.segments.storing import Indexer, Stored, Target, index_here, store
from p3_owner.collection.writing.changes import NewSegment
from p3_owner.parts import Parts
from p3_owner.storage.cloud import Cloud

LIGHT_WEIGHT = 20_000
"""A lighter build is over before another process could have started."""


@dataclass(frozen=True, repr=False)
class _Build:
    flat_drafts: list[tuple[Any, ...]]
    target: Target

    def run(self, cloud: Cloud, indexer: Indexer, progress: Callable[[float], None]) -> Stored:
        drafts = list(map(Draft.of_flat, self.flat_drafts))
        return store(cloud, indexer, self.target, drafts, progress)


class Builder:
    def __init__(self, parts: Parts, indexer: Indexer) -> None:
        self.full_weight = parts.settings.segment_words
        self.indexer = indexer
        self.worker = Worker(parts.cloud, ADDING)
        self._collection, self._cloud = parts.collection, parts.cloud
        self._room = Room(parts.settings.words_at_once)

    def is_large(self, weight: int) -> bool:
        return weight > self.full_weight / 8

    def is_light(self, weight: int) -> bool:
        return weight < LIGHT_WEIGHT and not self.is_large(weight)

    def room_for(self, weight: int) -> AbstractContextManager[object]:
        """Only large segments wait for memory."""
        return self._room.taken(weight) if self.is_large(weight) else nullcontext()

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
        with self._collection.new_segment() as target:
            if is_heavy and not quickly and self.indexer is index_here:
                stored = self.worker.run(_Build(list(map(Draft.flat, drafts)), target), progress)
            else:
                stored = store(self._cloud, self.indexer, target, drafts, progress)
            yield self._collection.stage(stored, [drafts[place].about for place in stored.order])
