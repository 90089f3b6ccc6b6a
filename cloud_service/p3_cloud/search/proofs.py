"""Sends the owner the parts of the indexes that a search reads, so that it can repeat it."""

from collections.abc import Iterator, Sequence
from itertools import repeat

import numpy as np
from numpy.typing import NDArray

from p3_cloud.archive.segments import OpenSegments
from p3_cloud.search.running import Search
from p3_common import evaluation, schemes
from p3_common.formats import segment
from p3_common.formats.blob import BlobSlice
from p3_common.formats.segment import Range
from p3_common.schemes.base import Work
from p3_common.wire.cloud_pb2 import ProveResponse

_MESSAGE_BYTES = 2 << 20
# The owner asks for whatever it misses, so this bounds its memory and not the search.
_MOST_BYTES = 64 << 20


class _Recorded(BlobSlice):
    ranges: set[Range]

    def read(self, ranges: Sequence[Range]) -> list[bytes]:
        self.ranges.update(ranges)
        return super().read(ranges)

    def gather(self, offsets: NDArray[np.int64], length: int) -> bytes:
        self.ranges.update(zip(offsets.tolist(), repeat(length)))
        return super().gather(offsets, length)


def pages_read(segments: OpenSegments, search: Search) -> Iterator[ProveResponse]:
    """Each segment's messages come together, in the order of the search's tasks."""
    for task in search.tasks:
        entry = task.entry
        blob = _Recorded(segments.blob(entry.id), segment.INDEX_OFFSET, entry.index_size)
        blob.ranges = set()
        index = schemes.load(task.scheme).open_index(blob, entry.index_root)
        for batch in evaluation.matches(index, task, Work(search.require_running)):
            search.allow_for(len(batch))
        for ranges in _messages(sorted(blob.ranges)):
            offsets, lengths = zip(*ranges, strict=True)
            data = b"".join(blob.read(ranges))
            yield ProveResponse(segment=entry.id, offsets=offsets, lengths=lengths, data=data)


def _messages(ranges: list[Range]) -> Iterator[list[Range]]:
    message: list[Range] = []
    size = total = 0
    for place in ranges:
        if (total := total + place[1]) > _MOST_BYTES:
            break
        message.append(place)
        if (size := size + place[1]) >= _MESSAGE_BYTES:
            yield message
            message, size = [], 0
    if message:
        yield message
