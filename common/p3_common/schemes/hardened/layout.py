"""Where things lie in an index. All of it follows from the few numbers in its footer.

The leaves of the Merkle tree hold four tables, for pieces of one to four words, and then the
points. The file ends with the tree's top node, the footer and the root.
"""

import hashlib
import struct
from dataclasses import astuple, dataclass
from functools import cached_property
from itertools import accumulate
from math import isqrt
from typing import Any

import numpy as np
from numpy.typing import NDArray

from p3_common.errors import IntegrityError
from p3_common.formats.blob import Blob
from p3_common.formats.padding import size_class
from p3_common.kernel.interface import (
    G1_BYTES,
    LONGEST_PIECE,
    PAGE_BYTES,
    PAGE_HEAD_BITS,
    Table,
    bits_below,
)
from p3_common.schemes.base import ROOT_BYTES

MAGIC = b"P3HPIECE"
VERSION = 2
SALT_BYTES = 8
MOST_CHECK_BITS = 64

Numbers = NDArray[np.uint32]
Integers = NDArray[np.int64]

_FOOTER = struct.Struct("<IIBQ8sH")
_TAIL_BYTES = PAGE_BYTES + _FOOTER.size + ROOT_BYTES
_FEWEST_CHECK_BITS = 16
_LOAD_PERCENT = 97
_MOST_SPARE_PAGES = 16


def damaged() -> IntegrityError:
    return IntegrityError("A stored index is damaged. Run `p3 check` to find the segment.")


def u32(values: NDArray[np.integer[Any]]) -> bytes:
    return values.astype("<u4", copy=False).tobytes()


def slot_count(words: int) -> int:
    return size_class(words, smallest=128, coarse_below=1 << 16)


@dataclass(frozen=True)
class Layout:
    documents: int
    slots: int
    most_check_bits: int
    """For pieces of several words. Tests cut it, to show that pairings reject collisions."""
    salt: int

    @cached_property
    def tables(self) -> list[Table]:
        return [self._table(words) for words in range(1, LONGEST_PIECE + 1)]

    @cached_property
    def first_pages(self) -> list[int]:
        """Of each table, and then of the points."""
        return list(accumulate((table.pages for table in self.tables), initial=0))

    @property
    def leaves(self) -> int:
        return self.first_pages[-1] + -(-G1_BYTES * self.slots // PAGE_BYTES)

    def ending(self, top: bytes) -> bytes:
        """What follows the tree's top node."""
        footer = _FOOTER.pack(*astuple(self), MAGIC, VERSION)
        return footer + _root_of(top + footer)

    def _table(self, words: int) -> Table:
        document_bits, slot_bits = bits_below(self.documents), bits_below(self.slots)
        # No pairing confirms a document's number, so a probe may name a wrong one only once in
        # 2^safe_bits. Each further word makes it less likely that random slots are an occurrence.
        safe_bits = 44 + max(document_bits, 12)
        check_bits = min(
            max(safe_bits - (words - 1) * slot_bits, _FEWEST_CHECK_BITS),
            self.most_check_bits if words > 1 else MOST_CHECK_BITS,
        )
        entry_bits = 2 + check_bits + document_bits + words * slot_bits
        per_page = (8 * PAGE_BYTES - PAGE_HEAD_BITS) // entry_bits
        homes = -(-100 * self.slots // (_LOAD_PERCENT * per_page))
        # Enough that entries overflow the last page in fewer than one table in 2^50.
        spare = min(-(-5 * isqrt(self.slots) // per_page), _MOST_SPARE_PAGES)
        return Table(words, self.documents, self.slots, check_bits, homes, homes + spare, self.salt)


def read_tail(blob: Blob, root: bytes) -> tuple[Layout, bytes]:
    """The layout and the tree's top node, checked against `root` or else the stored root."""
    if blob.size < _TAIL_BYTES:
        raise damaged()
    (tail,) = blob.read([(blob.size - _TAIL_BYTES, _TAIL_BYTES)])
    covered, stored_root = tail[:-ROOT_BYTES], tail[-ROOT_BYTES:]
    if len(tail) != _TAIL_BYTES or not _root_of(covered) == stored_root == (root or stored_root):
        raise damaged()
    *fields, magic, version = _FOOTER.unpack_from(covered, PAGE_BYTES)
    if magic != MAGIC:
        raise IntegrityError("A stored index is not one of the hardened scheme. Run `p3 check`.")
    if version != VERSION:
        raise IntegrityError(
            f"A stored index has format version {version}, and this release reads version "
            f"{VERSION}. Upgrade p3search, or run `p3 check`."
        )
    return Layout(*fields), covered[:PAGE_BYTES]


def _root_of(covered: bytes) -> bytes:
    return hashlib.blake2b(covered, digest_size=ROOT_BYTES).digest()
