"""Query: lists propose, and pairings decide."""

import secrets
from collections.abc import Iterator, Sequence

import numpy as np

from p3_common.errors import IntegrityError
from p3_common.formats.blob import Blob
from p3_common.kernel import Kernel
from p3_common.kernel.interface import G1_BYTES, G2_BYTES, WEIGHT_BYTES
from p3_common.schemes.base import Work
from p3_common.schemes.hardened.chains import Chains
from p3_common.schemes.hardened.join import join_runs
from p3_common.schemes.hardened.layout import Numbers
from p3_common.schemes.hardened.lists import Entries, Mask, read_more, read_once
from p3_common.schemes.hardened.storage import Storage
from p3_common.schemes.hardened.trapdoor import Run, decode, malformed

_POINTS_PER_CHECK = 2048  # Keeps each call to the kernel under about 50 ms.


class HardenedIndex:
    def __init__(self, kernel: Kernel, blob: Blob, root: bytes) -> None:
        self._storage = Storage(kernel, blob, root)

    def query(self, trapdoor: bytes, among: Mask, work: Work) -> Iterator[list[int]]:
        runs = decode(trapdoor)
        if len(among) != self._storage.layout.documents:
            raise IntegrityError(
                "An index and its segment differ in their number of documents. Run `p3 check`."
            )
        if not len(among):
            return
        keys = [piece.once for run in runs for piece in run.pieces]
        once = read_once(self._storage, keys, among, work)
        if once is None:
            return
        candidates = among
        for entries in once.values():
            named = np.zeros(len(among), np.bool_)
            named[entries[:, 0]] = True
            candidates = candidates & named
        count = int(np.count_nonzero(candidates))
        work.candidates += count
        if count and runs[0].taus:
            yield from _PhraseSearch(self._storage, runs, once, candidates, work).matches()
        elif count:
            yield np.flatnonzero(candidates).tolist()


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
                points = self._storage.points(tried[:, 1:])
                for proven in self._bisect(run.taus, points, tried[:, 0]):
                    self._undecided[proven] = False
                    yield proven.tolist()
                is_left = self._undecided[proposals[:, 0]]
                is_left[firsts] = False
                proposals = proposals[is_left]

    def _bisect(self, taus: bytes, points: bytes, documents: Numbers) -> Iterator[Numbers]:
        """Those of the documents whose rows of points the pairings prove."""
        self._work.checkpoint()
        words = len(taus) // G2_BYTES
        self._work.pairings += words
        weights = secrets.token_bytes(WEIGHT_BYTES * len(documents))
        try:
            is_true = self._storage.kernel.all_aligned(taus, points, weights)
        except ValueError:
            raise malformed() from None  # The points were checked, so the fault is in τ.
        if is_true:
            yield documents
        elif half := len(documents) // 2:
            middle = G1_BYTES * words * half
            yield from self._bisect(taus, points[:middle], documents[:half])
            yield from self._bisect(taus, points[middle:], documents[half:])
