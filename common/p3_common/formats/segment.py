"""The segment file: a header, the index, the contents, the cards, and a table of their sizes."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from p3_common.errors import IntegrityError
from p3_common.formats.blob import Blob
from p3_common.formats.framing import Format
from p3_common.formats.manifest import SEGMENT_ID_SIZE, SegmentEntry

FORMAT = Format("segment", b"P3SG", 1)
INDEX_OFFSET = len(FORMAT.header) + SEGMENT_ID_SIZE
_SIZE = np.dtype("<u8")

Range = tuple[int, int]
"""An offset and a length."""


def header(segment_id: bytes) -> bytes:
    return FORMAT.header + segment_id


def encode_table(content_sizes: Sequence[int], card_sizes: Sequence[int]) -> bytes:
    return np.array([*content_sizes, *card_sizes], _SIZE).tobytes()


def damaged(entry: SegmentEntry, how: str) -> IntegrityError:
    return IntegrityError(f"Segment {entry.id.hex()} {how}. Run `p3 check`.")


@dataclass(frozen=True)
class Layout:
    """Where each document lies in a segment."""

    documents: int
    bounds: NDArray[np.int64]

    def content(self, number: int) -> Range:
        return self._range(number)

    def card(self, number: int) -> Range:
        return self._range(self.documents + number)

    def _range(self, place: int) -> Range:
        start, end = self.bounds[place : place + 2].tolist()
        return start, end - start

    @classmethod
    def of_table(cls, entry: SegmentEntry, table: bytes) -> "Layout":
        if hashlib.sha256(table).digest() != entry.table_digest:
            raise damaged(entry, "has a damaged table")
        return cls.of_sizes(entry, np.frombuffer(table, _SIZE))

    @classmethod
    def of_sizes(cls, entry: SegmentEntry, sizes: ArrayLike) -> "Layout":
        first = [INDEX_OFFSET + entry.index_size]
        return cls(entry.documents, np.concatenate((first, np.asarray(sizes, np.int64))).cumsum())

    @classmethod
    def read(cls, entry: SegmentEntry, blob: Blob) -> "Layout":
        """Verify a stored segment's size, header and table against the manifest."""
        if blob.size != entry.size:
            raise damaged(entry, f"has {blob.size} bytes in place of {entry.size}")
        first, table = blob.read([(0, INDEX_OFFSET), table_range(entry)])
        if FORMAT.body(first) != entry.id:
            raise damaged(entry, "has the header of another")
        return cls.of_table(entry, table)


def table_range(entry: SegmentEntry) -> Range:
    length = 2 * entry.documents * _SIZE.itemsize
    return entry.size - length, length
