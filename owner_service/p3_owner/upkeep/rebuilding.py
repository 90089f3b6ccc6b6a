"""The long part of a merge: reads documents back from the cloud, and stores them as one segment."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from p3_common.errors import IntegrityError, NotFoundError
from p3_common.formats.segment import Range
from p3_owner.collection.drafts import Draft
from p3_owner.collection.fields.index import FieldIndex
from p3_owner.collection.segments import readback
from p3_owner.collection.segments.storing import Indexer, Stored, Target, store
from p3_owner.collection.versions.rows import About, Discarding, Row
from p3_owner.keys.keyring import DocumentKeys
from p3_owner.storage.cloud import Cloud

Merged = tuple[Stored, list[int]]
"""The new segment, and the version of each of its documents."""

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
    documents: Mapping[int, Sequence[Any]]
    """As `Snapshot.kept_in` gives them."""
    ranges: Sequence[Range]
    """Of every content, by number."""
    trashed: Mapping[int, Discarding]
    """By number, those that are in the trash."""
    fields: FieldIndex | None


@dataclass(frozen=True, repr=False)
class Rebuild:
    sources: list[Source]
    target: Target

    def run(self, cloud: Cloud, indexer: Indexer, progress: Callable[[float], None]) -> Merged:
        count = sum(len(source.documents) for source in self.sources)
        versions, drafts = [], []
        for source in self.sources:
            for version, draft in _read(cloud, source):
                versions.append(version)
                drafts.append(draft)
                progress(_READING * len(drafts) / count)

        def built(fraction: float) -> None:
            progress(_READING + (1 - _READING) * fraction)

        stored = store(cloud, indexer, self.target, drafts, built)
        return replace(stored, trashed={}, order=[]), [versions[k] for k in stored.order]


def _read(cloud: Cloud, source: Source) -> Iterator[tuple[int, Draft]]:
    rows = [
        Row(About.of(values), source.segment, n, *source.ranges[n])
        for n, values in source.documents.items()
    ]
    numbers = np.array(list(source.documents), np.intp)
    fields = {} if source.fields is None else source.fields.of_documents(numbers)
    try:
        for row, content in readback.contents(cloud, source.keys, source.segment, rows):
            if content is None:
                raise IntegrityError
            why = source.trashed.get(row.number)
            draft = Draft.stored(row.about, content, why, fields.get(row.number))
            yield source.documents[row.number][-1], draft
    except (IntegrityError, NotFoundError):
        raise UnreadableError.of(source.segment) from None
