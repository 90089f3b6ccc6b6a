"""The stored form of a secure index. Numbers are little-endian, and points are big-endian.

    magic, version
    each list:   head    η × ν(U, f), then η × the number of locations
                 body    the encrypted locations
    directory:   sizes, n, ν(U, f) of each document, each list's Z, each list's place and checksums
    the directory's length and checksum

The directory comes last, so that an index is written in one pass. It is all that stays in memory.
"""

import hashlib
import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from p3_common.errors import IntegrityError
from p3_common.formats.blob import Blob
from p3_common.schemes.paper.curve import Group
from p3_common.schemes.paper.keys import IDENTIFIER_SIZE
from p3_common.schemes.paper.knn import LANES, Identifiers

MAGIC = b"P3PAPER\0"
VERSION = 1

_CHECKSUM_SIZE = 16
_PREFIX = struct.Struct("<8sH")
_SIZES = struct.Struct("<5I")
_TRAILER = struct.Struct(f"<Q{_CHECKSUM_SIZE}s")
_PLACE = struct.Struct(f"<QQ{_CHECKSUM_SIZE}s{_CHECKSUM_SIZE}s")
_COUNT = np.dtype("<u4")


@dataclass(frozen=True, repr=False)
class Entry:
    """One document's part of a list."""

    identifier: bytes
    list_number: int
    span: slice
    """Where its locations lie in the list's body."""


class IndexWriter:
    """Gives the bytes to store: `start`, then `add` for each list, then `finish`."""

    def __init__(self, group: Group, d: int, eta: int, document_identifiers: bytes) -> None:
        self._group, self._d, self._eta = group, d, eta
        self._document_identifiers = document_identifiers
        self._keywords = bytearray()
        self._places = bytearray()
        self._offset = _PREFIX.size

    def start(self) -> bytes:
        return _PREFIX.pack(MAGIC, VERSION)

    def add(
        self, z: Identifiers, identifiers: bytes, counts: NDArray[np.int64], body: bytes
    ) -> bytes:
        head = identifiers + counts.astype(_COUNT).tobytes()
        self._keywords += z.tobytes()
        self._places += _PLACE.pack(self._offset, len(body), _checksum(head), _checksum(body))
        self._offset += len(head) + len(body)
        return head + body

    def finish(self) -> Iterator[bytes | bytearray]:
        order = self._group.order.to_bytes(-(-self._group.order.bit_length() // 32) * 4, "little")
        documents = len(self._document_identifiers) // IDENTIFIER_SIZE
        lists = len(self._places) // _PLACE.size
        sizes = _SIZES.pack(len(order), self._d, self._eta, documents, lists)
        parts = (sizes, order, self._document_identifiers, self._keywords, self._places)
        yield from parts
        yield _TRAILER.pack(sum(map(len, parts)), _checksum(*parts))


class StoredIndex:
    """Reads lists by ranges, and verifies every byte before it is used."""

    def __init__(self, blob: Blob) -> None:
        self._blob = blob
        directory = memoryview(_read_directory(blob))
        try:
            order_size, self.d, self.eta, documents, lists = _SIZES.unpack_from(directory)
            sizes = (order_size, documents * IDENTIFIER_SIZE, lists * LANES * 2 * self.d * 4)
            ends = np.cumsum([_SIZES.size, *sizes]).tolist()
            order, identifiers, keywords = (directory[ends[i] : ends[i + 1]] for i in range(3))
            self.keywords = np.frombuffer(keywords, "<u4").reshape(lists, LANES, 2 * self.d)
        except (struct.error, ValueError) as error:
            raise damaged() from error
        self._places = directory[ends[-1] :]
        if len(self._places) != lists * _PLACE.size:
            raise damaged()
        self._head_size = self.eta * (IDENTIFIER_SIZE + _COUNT.itemsize)
        self.group = Group(int.from_bytes(order, "little"))
        self.documents = {name: number for number, name in enumerate(_split(bytes(identifiers)))}
        """The document that each ν(U, f) stands for. The cloud needs it to return any."""

    def entries(self, lists: Sequence[int]) -> Iterator[list[Entry]]:
        """The entries of each list, padding included."""
        places = [self._place(number) for number in lists]
        heads = self._read([(offset, self._head_size, check) for offset, _, check, _ in places])
        for number, head in zip(lists, heads, strict=True):
            identifiers = _split(head[: self.eta * IDENTIFIER_SIZE])
            counts = np.frombuffer(head, _COUNT, offset=self.eta * IDENTIFIER_SIZE)
            ends = (counts.cumsum(dtype=np.int64) * self.group.point_size).tolist()
            yield [
                Entry(identifier, number, slice(start, end))
                for identifier, start, end in zip(identifiers, [0, *ends], ends, strict=False)
            ]

    def bodies(self, lists: Sequence[int]) -> dict[int, bytes]:
        places = [self._place(number) for number in lists]
        parts = [(offset + self._head_size, size, check) for offset, size, _, check in places]
        return dict(zip(lists, self._read(parts), strict=True))

    def _place(self, number: int) -> tuple[int, int, bytes, bytes]:
        return _PLACE.unpack_from(self._places, number * _PLACE.size)

    def _read(self, parts: Sequence[tuple[int, int, bytes]]) -> list[bytes]:
        found = self._blob.read([(offset, size) for offset, size, _ in parts]) if parts else []
        if any(_checksum(data) != part[2] for data, part in zip(found, parts, strict=True)):
            raise damaged()
        return found


def damaged() -> IntegrityError:
    return IntegrityError("A stored index is damaged. Run `p3 check`.")


def _read_directory(blob: Blob) -> bytes:
    end = blob.size - _TRAILER.size
    if end < _PREFIX.size:
        raise damaged()
    prefix, trailer = blob.read([(0, _PREFIX.size), (end, _TRAILER.size)])
    magic, version = _PREFIX.unpack(prefix)
    if magic != MAGIC:
        raise IntegrityError("This is not an index of the paper scheme. Run `p3 check`.")
    if version != VERSION:
        raise IntegrityError(
            f"The index has format version {version}, and this release reads version {VERSION}. "
            "Upgrade p3search, or run `p3 check`."
        )
    size, checksum = _TRAILER.unpack(trailer)
    if size > end - _PREFIX.size:
        raise damaged()
    [directory] = blob.read([(end - size, size)])
    if _checksum(directory) != checksum:
        raise damaged()
    return directory


def _split(identifiers: bytes) -> list[bytes]:
    starts = range(0, len(identifiers), IDENTIFIER_SIZE)
    return [identifiers[start : start + IDENTIFIER_SIZE] for start in starts]


def _checksum(*parts: bytes | bytearray) -> bytes:
    digest = hashlib.sha256()
    for part in parts:
        digest.update(part)
    return digest.digest()[:_CHECKSUM_SIZE]
