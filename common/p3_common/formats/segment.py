"""The segment file: header, index, contents, cards, text copies, table, vocabulary, trailer."""

import hashlib
import hmac
import struct
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from p3_common.errors import IntegrityError
from p3_common.formats.blob import Blob
from p3_common.formats.framing import Format
from p3_common.formats.manifest import SEGMENT_ID_SIZE, SegmentEntry
from p3_common.formats.prf import derive
from p3_common.wire.sealed_pb2 import TextCopy

FORMAT = Format("segment", b"P3SG", 2)
INDEX_OFFSET = len(FORMAT.header) + SEGMENT_ID_SIZE
ROOT_SIZE = 32
_SIZE = np.dtype("<u8")
_TRAILER = struct.Struct(f"<IIIQQ32s{ROOT_SIZE}s")
TRAILER_SIZE = _TRAILER.size + 32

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

    def text_copy(self, copy: TextCopy) -> Range:
        return self.bounds.item(-1) + copy.offset, copy.length

    def _range(self, place: int) -> Range:
        start = self.bounds.item(place)
        return start, self.bounds.item(place + 1) - start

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
    end = entry.size if entry.is_outdated else vocabulary_range(entry)[0]
    return end - length, length


def vocabulary_range(entry: SegmentEntry) -> Range:
    return entry.size - TRAILER_SIZE - entry.vocabulary_size, entry.vocabulary_size


def encode_trailer(entry: SegmentEntry, key: bytes) -> bytes:
    """What a manifest says of the segment, so that it can be read without one."""
    fields = _TRAILER.pack(
        entry.epoch,
        entry.documents,
        entry.carried,
        entry.index_size,
        entry.vocabulary_size,
        entry.table_digest,
        entry.index_root,
    )
    return fields + _mac(key, entry.id, fields)


def decode_trailer(
    segment_id: bytes, size: int, trailer: bytes, key_of_epoch: Callable[[int], bytes | None]
) -> SegmentEntry | None:
    """An entry without the file's digest; None unless the trailer is authentic."""
    if len(trailer) != TRAILER_SIZE:
        return None
    fields, mac = trailer[: _TRAILER.size], trailer[_TRAILER.size :]
    epoch, documents, carried, index_size, vocabulary, table, root = _TRAILER.unpack(fields)
    key = key_of_epoch(epoch)
    if key is None or not hmac.compare_digest(mac, _mac(key, segment_id, fields)):
        return None
    return SegmentEntry(
        segment_id, epoch, documents, size, index_size, b"", table, b"", vocabulary, root, carried
    )


def _mac(key: bytes, segment_id: bytes, fields: bytes) -> bytes:
    return derive(key, "segment-mac", segment_id, fields)
