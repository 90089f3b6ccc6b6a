"""Query, step 1 in a long run: join the entries of its pieces where their slots overlap."""

from collections.abc import Iterator

import numpy as np

from p3_common.schemes.hardened.layout import Integers, Numbers
from p3_common.schemes.hardened.lists import Entries
from p3_common.schemes.hardened.trapdoor import ListKey, Run

_STARTS_PER_PART = 4096


class Chains:
    """The proposals for one run. They are made a part at a time, since each may hold 64 slots."""

    def __init__(self, run: Run, entries: Entries) -> None:
        """`entries` has all that is known of each piece, under the key of its `once` list."""
        self.taus = run.taus
        first, *self._later = run.pieces
        self.starts = entries[first.once]
        """The entries of the first piece."""
        self._by_first_slot: dict[ListKey, tuple[Numbers, Numbers]] = {}
        for key in {piece.once for piece in self._later}:
            ordered = entries[key][entries[key][:, 1].argsort(kind="stable")]
            self._by_first_slot[key] = ordered, ordered[:, 1].copy()

    def parts(self) -> Iterator[Integers]:
        for start in range(0, len(self.starts), _STARTS_PER_PART):
            yield np.arange(start, min(start + _STARTS_PER_PART, len(self.starts)))

    def proposals(self, starts: Integers) -> tuple[Integers, Numbers]:
        """The rows (document, slots…) that grow from these starts, and the start of each."""
        rows = self.starts[starts]
        for piece in self._later:
            entries, first_slots = self._by_first_slot[piece.once]
            shared = rows[:, 1 + piece.start :]
            low = first_slots.searchsorted(shared[:, 0])
            counts = first_slots.searchsorted(shared[:, 0], "right") - low
            left = np.repeat(np.arange(len(rows)), counts)
            right = entries[np.arange(len(left)) + (low + counts - counts.cumsum())[left]]
            overlap_end = 1 + shared.shape[1]
            agree = (right[:, 1:overlap_end] == shared[left]).all(axis=1)
            agree &= right[:, 0] == rows[left, 0]
            rows = np.hstack((rows[left[agree]], right[agree, overlap_end:]))
            starts = starts[left[agree]]
        return starts, rows
