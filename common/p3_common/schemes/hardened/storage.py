"""An open index's two kinds of read: entries of lists, and points."""

from collections.abc import Sequence

import numpy as np

from p3_common.formats.blob import Blob
from p3_common.kernel import Kernel
from p3_common.kernel.interface import G1_BYTES, KEY_BYTES, PAGE_BYTES
from p3_common.schemes.hardened.layout import Numbers, damaged, read_tail, u32
from p3_common.schemes.hardened.trapdoor import ListKey
from p3_common.schemes.hardened.tree import CheckedPages


def slots_shown(key: ListKey) -> int:
    return key.words if key.words > 1 or len(key.keys) > KEY_BYTES else 0


class Storage:
    def __init__(self, kernel: Kernel, blob: Blob, root: bytes) -> None:
        self.kernel = kernel
        self.layout, top = read_tail(blob, root)
        self._pages = CheckedPages(kernel, blob, self.layout.leaves, top)

    def points(self, slots: Numbers) -> bytes:
        start = PAGE_BYTES * self.layout.first_pages[-1]
        return self._pages.gather(start + G1_BYTES * slots.ravel().astype(np.int64), G1_BYTES)

    def probe(self, probes: Sequence[tuple[ListKey, Numbers]]) -> list[Numbers]:
        """For some entries of each list, the rows (entry, document, slots…) at their addresses.

        An entry that exists has its row. A collision may add a false one, to it or to any other.
        """
        tables, first_pages = self.layout.tables, self.layout.first_pages
        found = [b""] * len(probes)
        pending = []
        for place, (key, numbers) in enumerate(probes):
            table = tables[key.words - 1]
            homes = self.kernel.home_pages(table, key.keys[:KEY_BYTES], u32(numbers))
            pages = np.frombuffer(homes, "<i8") + first_pages[key.words - 1]
            pending.append((place, key, numbers, pages))
        while pending:
            wanted = np.concatenate([pages for *_, pages in pending])
            stored = self._pages.gather(PAGE_BYTES * wanted, PAGE_BYTES)
            served, pending, end = pending, [], 0
            for place, key, numbers, pages in served:
                start, end = end, end + PAGE_BYTES * len(pages)
                try:
                    rows, unfinished = self.kernel.find_entries(
                        tables[key.words - 1], key.keys, u32(numbers), stored[start:end]
                    )
                except ValueError:
                    raise damaged() from None
                found[place] += rows
                if unfinished:
                    again = np.frombuffer(unfinished, "<u4")
                    pending.append((place, key, numbers[again], pages[again] + 1))
        return [
            np.frombuffer(rows, "<u4").reshape(-1, 2 + slots_shown(key))
            for rows, (key, _) in zip(found, probes, strict=True)
        ]
