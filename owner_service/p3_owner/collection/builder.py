"""Gives new segments their turn, their id and their keys."""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext

from p3_owner.collection.changes import NewSegment
from p3_owner.collection.commits import Collection
from p3_owner.collection.drafts import Draft
from p3_owner.collection.storing import Indexer, Target, store


class Builder:
    def __init__(self, collection: Collection, indexer: Indexer, full_weight: int) -> None:
        self.full_weight = full_weight
        self.indexer = indexer
        self._collection = collection
        self._large = threading.Lock()

    def room_for(self, weight: int) -> AbstractContextManager[object]:
        """Large segments are built one at a time, which bounds memory. Small ones never wait."""
        return self._large if weight > self.full_weight / 8 else nullcontext()

    @contextmanager
    def new_target(self) -> Iterator[Target]:
        """A segment to store and commit within the block."""
        with self._collection.unfinished.new_segment() as (segment_id, epoch):
            yield Target.of(self._collection.keys.keyring, segment_id, epoch)

    @contextmanager
    def building(
        self, drafts: Sequence[Draft], progress: Callable[[float], None]
    ) -> Iterator[NewSegment | None]:
        """A stored segment of these documents, to commit within the block."""
        if not drafts:
            yield None
            return
        with self.new_target() as target:
            stored = store(self._collection.cloud, self.indexer, target, drafts, progress)
            trashed = {n: why for n, k in enumerate(stored.order) if (why := drafts[k].trashed)}
            yield NewSegment(stored.entry, stored.rows, trashed)
