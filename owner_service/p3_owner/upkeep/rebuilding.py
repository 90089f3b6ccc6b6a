"""The long part of a merge: reads documents back from the cloud, and stores them as one segment."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from p3_common.errors import IntegrityError, NotFoundError
from p3_owner.collection import readback
from p3_owner.collection.changes import MergedSegment
from p3_owner.collection.drafts import Draft
from p3_owner.collection.rows import Discarding, Place, Row
from p3_owner.collection.storing import Indexer, Target, store
from p3_owner.keys.keyring import DocumentKeys
from p3_owner.storage.cloud import Cloud

_READING = 0.1
"""Its share of the work, for progress bars."""


class UnreadableError(IntegrityError):
    segment: bytes

    @classmethod
    def of(cls, segment: bytes) -> "UnreadableError":
        error = cls(f"Segment {segment.hex()} has damaged documents. Run `p3 check --full`.")
        error.segment = segment
        return error


@dataclass(frozen=True, repr=False)
class Source:
    segment: bytes
    keys: DocumentKeys
    rows: list[Sequence[Any]]
    """As the values for `Row.of`, which reach another process many times faster."""
    trashed: Mapping[int, Discarding]
    """By number, those of the rows that are in the trash."""


@dataclass(frozen=True, repr=False)
class Rebuild:
    sources: list[Source]
    target: Target

    def run(
        self, cloud: Cloud, indexer: Indexer, progress: Callable[[float], None]
    ) -> MergedSegment:
        count = sum(len(source.rows) for source in self.sources)
        origins, drafts = [], []
        for source in self.sources:
            for origin, draft in _read(cloud, source):
                origins.append(origin)
                drafts.append(draft)
                progress(_READING * len(drafts) / count)

        def built(fraction: float) -> None:
            progress(_READING + (1 - _READING) * fraction)

        stored = store(cloud, indexer, self.target, drafts, built)
        return MergedSegment(stored.entry, stored.rows, [origins[k] for k in stored.order])


def _read(cloud: Cloud, source: Source) -> Iterator[tuple[Place, Draft]]:
    rows = list(map(Row.of, source.rows))
    try:
        for row, content in readback.contents(cloud, source.keys, source.segment, rows):
            if content is None:
                raise IntegrityError
            yield row.place, Draft.stored(row.about, content, source.trashed.get(row.number))
    except (IntegrityError, NotFoundError):
        raise UnreadableError.of(source.segment) from None
