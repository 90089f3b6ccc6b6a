"""Query: lists propose, and pairings decide."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from itertools import chain

import numpy as np

from p3_common.errors import IntegrityError
from p3_common.formats.blob import Blob
from p3_common.kernel import Kernel
from p3_common.kernel.interface import G2_BYTES
from p3_common.schemes.base import Work
from p3_common.schemes.hardened.chains import Chains
from p3_common.schemes.hardened.checks import bisect, put_off
from p3_common.schemes.hardened.join import join_runs
from p3_common.schemes.hardened.lists import Entries, Mask, read_more, read_once, with_entries
from p3_common.schemes.hardened.storage import Storage
from p3_common.schemes.hardened.trapdoor import Run, decode

_POINTS_PER_CHECK = 2048  # Keeps each call to the kernel under about 50 ms.
_FEW_POINTS = 32
_FIRST_ENTRIES = 64
"""So many of a list are decided before the rest is read. Each may cost a few reads of a disk."""
_FEW_DOCUMENTS = 4096
"""A segment of no more has no list that is long enough to repay a second check."""


class HardenedIndex:
    def __init__(self, kernel: Kernel, blob: Blob, root: bytes) -> None:
        self._storage = Storage(kernel, blob, root)

    def query(self, trapdoor: bytes, among: Mask, work: Work) -> Iterator[list[int]]:
        yield from self.begin(trapdoor, among, work) or ()

    def begin(self, trapdoor: bytes, among: Mask, work: Work) -> Iterator[list[int]] | None:
        runs = decode(trapdoor)
        if len(among) != self._storage.layout.documents:
            raise IntegrityError(
                "An index and its segment differ in their number of documents. Run `p3 check`."
            )
        keys = [piece.once for run in runs for piece in run.pieces]
        # Whether a list is decided in two parts depends on all its entries, wanted or not.
        may_part = len(among) > _FEW_DOCUMENTS and not work.hides_others
        enough = _FIRST_ENTRIES if may_part else math.inf
        once, end = read_once(self._storage, keys, among, work, enough)
        if once and end < len(among):
            return self._in_two_parts(runs, once, end, among, work)
        return self._decide(runs, once, work)

    def sift(self, trapdoors: list[bytes], work: Work) -> list[bytes]:
        keys = [[piece.once for run in decode(each) for piece in run.pieces] for each in trapdoors]
        stored = with_entries(self._storage, chain.from_iterable(keys), work)
        return [each for each, own in zip(trapdoors, keys, strict=True) if stored.issuperset(own)]

    def _in_two_parts(
        self, runs: Sequence[Run], first: Entries, end: int, among: Mask, work: Work
    ) -> Iterator[list[int]]:
        whole = {key: entries[entries[:, 0] < end] for key, entries in first.items()}
        yield from self._decide(runs, whole, work) or ()
        later = among.copy()
        later[:end] = False
        rest, _ = read_once(self._storage, first, later, work)
        yield from self._decide(runs, rest, work) or ()

    def _decide(
        self, runs: Sequence[Run], once: Entries | None, work: Work
    ) -> Iterator[list[int]] | None:
        if once is None:
            return None
        named = (set(entries[:, 0].tolist()) for entries in once.values())
        holders = sorted(reduce(set.intersection, named))
        work.candidates += len(holders)
        if not holders:
            return None
        if not runs[0].taus:
            return iter([holders])
        proven: Callable[[], list[int]] = list
        if len(runs) == 1:
            work.proposed = holders
            if len(holders) * len(runs[0].taus) <= _FEW_POINTS * G2_BYTES:
                proven = put_off(self._storage, runs[0], once, holders, work)
        return self._finish(runs, once, holders, proven, work)

    def _finish(
        self,
        runs: Sequence[Run],
        once: Entries,
        holders: list[int],
        proven: Callable[[], list[int]],
        work: Work,
    ) -> Iterator[list[int]]:
        if first := proven():
            yield first
        if len(first) < len(holders):
            undecided = np.zeros(self._storage.layout.documents, np.bool_)
            undecided[holders] = True
            undecided[first] = False
            yield from _PhraseSearch(self._storage, runs, once, undecided, work).matches()


class _PhraseSearch:
    def __init__(
        self, storage: Storage, runs: Sequence[Run], once: Entries, candidates: Mask, work: Work
    ) -> None:
        self._storage = storage
        self._runs = runs
        self._once = once
        self._undecided = candidates
        self._work = work

    def matches(self) -> Iterator[list[int]]:
        has_gaps = len(self._runs) > 1
        if not has_gaps:
            # A long phrase is mostly the only place of its pieces, and then needs no `more`.
            yield from self._confirmed(Chains(self._runs[0], self._once))
        for entries in self._windows():
            runs = [Chains(run, entries) for run in self._runs]
            if has_gaps:
                yield from join_runs(self._storage, runs, self._work)
            else:
                yield from self._confirmed(runs[0])

    def _windows(self) -> Iterator[Entries]:
        """Both lists of each piece together, for some of the undecided documents at a time."""
        more_of = {each.once: each.more for run in self._runs for each in run.pieces if each.more}
        if not more_of or not self._undecided.any():
            return
        wanted = self._undecided.copy()
        for window, more in read_more(self._storage, more_of.values(), wanted, self._work):
            inside = np.zeros_like(wanted)
            inside[window.start : window.stop] = wanted[window.start : window.stop]
            both = {key: np.vstack((own, more[more_of[key]])) for key, own in self._once.items()}
            yield {key: entries[inside[entries[:, 0]]] for key, entries in both.items()}

    def _confirmed(self, run: Chains) -> Iterator[list[int]]:
        """Step 2: check one proposal for each document, and its next after a rejection."""
        size = max(_POINTS_PER_CHECK * G2_BYTES // len(run.taus), 1)
        for part in run.parts():
            self._work.checkpoint()
            _, proposals = run.proposals(part[self._undecided[run.starts[part, 0]]])
            while len(proposals):
                firsts = np.unique(proposals[:, 0], return_index=True)[1][:size]
                tried = proposals[firsts]
                points = self._storage.points(tried[:, 1:].ravel().tolist())
                for proven in bisect(
                    self._storage.kernel, run.taus, points, tried[:, 0], self._work
                ):
                    self._undecided[proven] = False
                    yield proven.tolist()
                is_left = self._undecided[proposals[:, 0]]
                is_left[firsts] = False
                proposals = proposals[is_left]
