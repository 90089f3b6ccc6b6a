"""The bytes of an index: a header, the sorted labels, and the blocks in the same order.

A list is a row of 48-byte cells, ten to a block. Its head comes first, as u32 values:

    D | D document numbers | D + 1 bounds of their occurrences | a link record for each occurrence

Then, from the next whole cell, comes a point for each occurrence.
"""

import hashlib
import struct
from dataclasses import astuple, dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from p3_common.errors import IntegrityError
from p3_common.formats.blob import Blob
from p3_common.formats.padding import size_class
from p3_common.kernel.interface import BLOCK_BYTES, G1_BYTES, LINK_BYTES, PAYLOAD_BYTES, SALT_BYTES

MAGIC = b"P3HINDEX"
VERSION = 1
LINK_BITS = 16
LABEL_BYTES = 8
CELLS_PER_BLOCK = PAYLOAD_BYTES // G1_BYTES

Integers = NDArray[np.int64]
_Count = TypeVar("_Count", int, Integers)

_FIELDS = struct.Struct(f"<8sHHII{SALT_BYTES}s")
_HEADER_BYTES = _FIELDS.size + hashlib.sha256().digest_size


def damaged() -> IntegrityError:
    return IntegrityError("A stored index is damaged. Run `p3 check` to find the segment.")


def u32(values: NDArray[np.integer[Any]]) -> bytes:
    return values.astype("<u4", copy=False).tobytes()


def links_offset(documents: _Count) -> _Count:
    """Where the link records start, in a list that names this many documents."""
    return 4 * (2 * documents + 2)


def head_cells(documents: _Count, occurrences: _Count) -> _Count:
    return -(-(links_offset(documents) + LINK_BYTES * occurrences) // G1_BYTES)


def padded_block_count(blocks: int) -> int:
    return size_class(blocks, smallest=64, coarse_below=1 << 14)


@dataclass(frozen=True)
class Header:
    link_mask: int
    documents: int
    blocks: int
    salt: bytes

    @property
    def blocks_offset(self) -> int:
        return _HEADER_BYTES + LABEL_BYTES * self.blocks

    def encode(self, labels: bytes) -> bytes:
        fields = _FIELDS.pack(MAGIC, VERSION, *astuple(self))
        digest = hashlib.sha256(fields)
        digest.update(labels)
        return fields + digest.digest()


def read_tables(blob: Blob) -> tuple[Header, bytes]:
    """The header and the labels, verified: a damaged label would make a word look absent."""
    (stored,) = blob.read([(0, _HEADER_BYTES)])
    magic, version, *fields = _FIELDS.unpack_from(stored)
    if magic != MAGIC:
        raise IntegrityError("A stored index is not one of the hardened scheme. Run `p3 check`.")
    if version != VERSION:
        raise IntegrityError(
            f"A stored index has format version {version}, and this release reads version "
            f"{VERSION}. Upgrade p3search, or run `p3 check`."
        )
    header = Header(*fields)
    if blob.size != header.blocks_offset + BLOCK_BYTES * header.blocks:
        raise damaged()
    (labels,) = blob.read([(_HEADER_BYTES, LABEL_BYTES * header.blocks)])
    if header.encode(labels) != stored:
        raise damaged()
    return header, labels
