"""A table of entries: their addresses, and the pages that hold them in the order of those."""

import struct
from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

from p3_common.kernel.interface import LONGEST_PIECE, PAGE_BYTES, PAGE_HEAD_BITS, Table, bits_below
from p3_common.kernel.portable.packed import Prf

_HEAD = struct.Struct("<IIH")
_BODY_BITS = 8 * PAGE_BYTES - PAGE_HEAD_BITS
_NO_BUCKET = 0xFFFFFFFF


class Entry(NamedTuple):
    bucket: int
    check: int
    contents: int


class Pages:
    def __init__(self, table: Table) -> None:
        if not (
            0 < table.words <= LONGEST_PIECE
            and table.documents <= 1 << 24
            and 0 < table.slots <= 1 << 26
            and table.check_bits <= 64
            and 0 < table.home_pages <= table.pages
        ):
            raise ValueError("no table has this shape")
        self._table = table
        self.document_bits = bits_below(table.documents)
        self.slot_bits = bits_below(table.slots)
        self._content_bits = self.document_bits + table.words * self.slot_bits
        self._entry_bits = table.check_bits + self._content_bits

    def blank(self, key: Prf, number: int) -> Entry:
        """Entry `number` of a list, with its mask in place of its contents."""
        block = self._table.salt << 64 | number
        address, mask = key(block), key(block | 1 << 32)
        return Entry(
            low_bits(address, 64) * self._table.slots >> 64,
            low_bits(address >> 64, self._table.check_bits),
            low_bits(mask, self._content_bits),
        )

    def slot_mask(self, slot_key: Prf, number: int) -> int:
        return self.blank(slot_key, number).contents >> self.document_bits << self.document_bits

    def home(self, bucket: int) -> int:
        return bucket * self._table.home_pages // self._table.slots

    def pack(self, entries: Iterable[Entry]) -> bytes:
        waiting = deque(sorted(entries))
        pages = []
        for number in range(self._table.pages):
            first = bucket = waiting[0].bucket if waiting else _NO_BUCKET
            body = used = count = 0
            while waiting and self.home(waiting[0].bucket) <= number:
                at = used + waiting[0].bucket - bucket
                if at + 1 + self._entry_bits > _BODY_BITS:
                    break
                bucket, check, contents = waiting.popleft()
                body |= ((contents << self._table.check_bits | check) << 1 | 1) << at
                used, count = at + 1 + self._entry_bits, count + 1
            head = _HEAD.pack(first, waiting[0].bucket if waiting else _NO_BUCKET, count)
            pages.append(head + body.to_bytes(_BODY_BITS // 8, "little"))
        if waiting:
            raise ValueError("the entries overflow their table")
        return b"".join(pages)

    def search(self, page: bytes, blank: Entry) -> tuple[list[int], bool]:
        """The unmasked contents at this address, and whether the next page may hold more."""
        bucket, following, count = _HEAD.unpack_from(page)
        body = int.from_bytes(page[_HEAD.size :], "little")
        found = []
        used = 0
        for _ in range(count):
            step = (body & -body).bit_length()
            bucket += step - 1
            used += step + self._entry_bits
            if not body or (bucket == blank.bucket and used > _BODY_BITS):
                raise ValueError("an entry runs past the end of its page")
            if bucket > blank.bucket:
                break
            stored = low_bits(body >> step, self._entry_bits)
            if (bucket, low_bits(stored, self._table.check_bits)) == blank[:2]:
                found.append(stored >> self._table.check_bits ^ blank.contents)
            body >>= step + self._entry_bits
        return found, following <= blank.bucket


def low_bits(value: int, bits: int) -> int:
    return value & ((1 << bits) - 1)
