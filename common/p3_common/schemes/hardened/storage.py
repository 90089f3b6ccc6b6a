"""An open index's two kinds of read: entries of lists, and points."""

import struct
from collections.abc import Sequence

import numpy as np

from p3_common.formats.blob import Blob, Viewable
from p3_common.kernel import Kernel
from p3_common.kernel.interface import G1_BYTES, KEY_BYTES, PAGE_BYTES, Probe, Tree
from p3_common.schemes.hardened.layout import Numbers, damaged, read_tail
from p3_common.schemes.hardened.trapdoor import ListKey

_OFFSET = np.dtype("<i8")
_NUMBER = np.dtype("<u4")


def entries_of(key: ListKey, rows: bytes) -> Numbers:
    """Rows of (document, slots…). A single word shows its slot only to its slot key."""
    slots = key.words if key.words > 1 or len(key.keys) > KEY_BYTES else 0
    return np.ndarray((len(rows) // 4 // (1 + slots), 1 + slots), _NUMBER, rows)


class Storage:
    """Keeps only the top node, so each read is checked afresh, and depends on no earlier one."""

    def __init__(self, kernel: Kernel, blob: Blob, root: bytes) -> None:
        self.kernel = kernel
        self.layout, self._top = read_tail(blob, root)
        self._leaves = self.layout.leaves
        self._blob = blob
        self._view = blob.view if isinstance(blob, Viewable) else None

    def points(self, slots: Sequence[int]) -> bytes:
        start = PAGE_BYTES * self.layout.first_pages[-1]
        offsets = struct.pack(f"<{len(slots)}q", *[start + G1_BYTES * slot for slot in slots])
        try:
            return self.kernel.read_ranges(self._tree(len(slots)), offsets, G1_BYTES)
        except ValueError:
            raise damaged() from None

    def probe(
        self, probes: Sequence[tuple[ListKey, bytes]], wanted: bytes
    ) -> list[tuple[bytes, list[int]]]:
        """As `Kernel.probe`, for some packed numbers of each list.

        An entry that exists has its row. A collision may add a false one, to it or to any other.
        """
        tables, first_pages = self.layout.tables, self.layout.first_pages
        asked = [
            Probe(tables[words - 1], first_pages[words - 1], keys, numbers)
            for (words, keys), numbers in probes
        ]
        places = sum(len(numbers) for _, numbers in probes) // _NUMBER.itemsize
        try:
            return self.kernel.probe(self._tree(places), asked, wanted)
        except ValueError:
            raise damaged() from None

    def _tree(self, places: int) -> Tree:
        view = self._view(places) if self._view else None
        return Tree(self._leaves, self._top, view or self._fetch)

    def _fetch(self, offsets: bytes) -> bytes:
        return self._blob.gather(np.frombuffer(offsets, _OFFSET), PAGE_BYTES)
