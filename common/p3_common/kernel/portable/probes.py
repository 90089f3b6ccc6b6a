"""Finds the entries of lists in the pages of their tables."""

import struct
from collections.abc import Sequence
from itertools import chain, takewhile

from p3_common.kernel.interface import KEY_BYTES, PAGE_BYTES, Probe, Tree
from p3_common.kernel.portable.packed import integers, prf, records
from p3_common.kernel.portable.table import Pages, low_bits
from p3_common.kernel.portable.tree import checked_leaves


def probe(tree: Tree, probes: Sequence[Probe], wanted: bytes) -> list[tuple[bytes, list[int]]]:
    searches = [_Search(each) for each in probes]
    while needed := [leaf for search in searches for leaf in search.next_leaves.values()]:
        leaves = checked_leaves(tree, [PAGE_BYTES * leaf for leaf in needed], PAGE_BYTES)
        for search in searches:
            search.look_in(leaves)
    return [search.result(wanted) for search in searches]


class _Search:
    def __init__(self, asked: Probe) -> None:
        self._table, self._pages = asked.table, Pages(asked.table)
        keyed, *self._slot_keys = map(prf, records(asked.keys, KEY_BYTES))
        if len(self._slot_keys) > (asked.table.words == 1):
            raise ValueError("a key has the wrong length")
        self._numbers = list(integers(asked.numbers))
        self._blanks = [self._pages.blank(keyed, number) for number in self._numbers]
        self._rows: list[list[list[int]]] = [[] for _ in self._numbers]
        self.next_leaves = {
            place: asked.first_page + self._pages.home(blank.bucket)
            for place, blank in enumerate(self._blanks)
        }

    def look_in(self, leaves: dict[int, bytes]) -> None:
        sought, self.next_leaves = self.next_leaves, {}
        for place, leaf in sought.items():
            matches, goes_on = self._pages.search(leaves[leaf], self._blanks[place])
            for contents in matches:
                self._keep(place, contents)
            if goes_on:
                self.next_leaves[place] = leaf + 1

    def result(self, wanted: bytes) -> tuple[bytes, list[int]]:
        entries = list(takewhile(bool, self._rows))
        rows = [row for row in chain(*entries) if any(wanted[row[0] : row[0] + 1])]
        values = list(chain(*rows))
        return struct.pack(f"<{len(values)}I", *values), [min(own)[0] for own in entries]

    def _keep(self, place: int, contents: int) -> None:
        table, pages = self._table, self._pages
        if self._slot_keys:
            contents ^= pages.slot_mask(self._slot_keys[0], self._numbers[place])
        document, packed = low_bits(contents, pages.document_bits), contents >> pages.document_bits
        words = range(table.words if table.words > 1 or self._slot_keys else 0)
        slots = [low_bits(packed >> i * pages.slot_bits, pages.slot_bits) for i in words]
        if document < table.documents and all(slot < table.slots for slot in slots):
            self._rows[place].append([document, *slots])
