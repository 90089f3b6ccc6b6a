"""Query: lists give candidates, links propose, and pairings decide."""

import secrets
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from p3_common.errors import IntegrityError
from p3_common.formats.blob import Blob
from p3_common.kernel import Kernel
from p3_common.kernel.interface import G1_BYTES, LINK_BYTES, WEIGHT_BYTES, Verdict
from p3_common.schemes.base import Work
from p3_common.schemes.hardened.chains import Chains
from p3_common.schemes.hardened.join import Join, join_documents
from p3_common.schemes.hardened.layout import Integers, read_tables, u32
from p3_common.schemes.hardened.lists import Candidates, WordLists
from p3_common.schemes.hardened.trapdoor import Trapdoor

# These two bound a search's memory, and keep each call to the kernel under about 50 ms.
_LINKS_PER_BATCH = 1 << 20
_POINTS_PER_CHECK = 1536

_NARROW_FROM_LINKS = 1 << 13  # Up to this, one more read costs more than it can save.


class HardenedIndex:
    def __init__(self, kernel: Kernel, blob: Blob) -> None:
        self._kernel = kernel
        self._blob = blob
        self._header, self._labels = read_tables(blob)

    def query(self, trapdoor: bytes, among: NDArray[np.bool_], work: Work) -> Iterator[list[int]]:
        decoded = Trapdoor.decode(self._kernel, trapdoor)
        if len(among) != self._header.documents:
            raise IntegrityError(
                "An index and its segment differ in their number of documents. Run `p3 check`."
            )
        work.checkpoint()
        lists = WordLists(self._kernel, self._blob, self._header, self._labels, decoded.list_keys)
        candidates = lists.candidates(among)
        if candidates is None:
            return
        work.candidates += len(candidates)
        if decoded.taus:
            search = _PhraseSearch(self._kernel, decoded, lists, self._header.link_mask, work)
            yield from search.matches(candidates)
        else:
            yield candidates.documents.tolist()


class _PhraseSearch:
    def __init__(
        self, kernel: Kernel, trapdoor: Trapdoor, lists: WordLists, link_mask: int, work: Work
    ) -> None:
        self._kernel = kernel
        self._trapdoor = trapdoor
        self._lists = lists
        self._link_mask = link_mask
        self._work = work
        self._runs = trapdoor.runs()
        self._linked_runs = [run for run in self._runs if len(run) > 1]
        self._linked = [place for run in self._linked_runs for place in run]

    def matches(self, candidates: Candidates) -> Iterator[list[int]]:
        for batch in self._narrow(candidates).batches(self._linked, _LINKS_PER_BATCH):
            self._work.checkpoint()
            links = self._lists.links(batch, self._linked) if self._linked else {}
            undecided = np.ones(len(batch), np.bool_)
            for run in self._linked_runs:
                verdicts, proposals = self._propose(batch, links, run)
                undecided &= verdicts != Verdict.ABSENT
            if len(self._runs) == 1:
                likely = np.flatnonzero(verdicts == Verdict.LIKELY)
                for proven in self._check(batch.firsts + proposals, likely):
                    undecided[proven] = False
                    yield batch.documents[proven].tolist()
            if undecided.any():
                joins = self._joins(batch, links, np.flatnonzero(undecided))
                yield from join_documents(
                    self._kernel, self._trapdoor.taus, self._lists, joins, self._work
                )

    def _narrow(self, candidates: Candidates) -> Candidates:
        """Drop what the rarest adjacent pair rules out, before reading common words' links."""
        totals = candidates.counts.sum(axis=1).tolist()
        everything = sum(totals[place] for place in self._linked)
        if everything <= _NARROW_FROM_LINKS:
            return candidates
        first = min(self._trapdoor.link_keys, key=lambda place: totals[place] + totals[place + 1])
        if 2 * (totals[first] + totals[first + 1]) > everything:
            return candidates
        pair = range(first, first + 2)
        verdicts = [
            self._propose(batch, self._lists.links(batch, pair), pair)[0]
            for batch in candidates.batches(pair, _LINKS_PER_BATCH)
        ]
        return candidates[np.concatenate(verdicts) != Verdict.ABSENT]

    def _propose(
        self, batch: Candidates, links: dict[int, bytes], run: range
    ) -> tuple[Integers, Integers]:
        """Step 2: for each document, a verdict and a column with one occurrence of each word."""
        self._work.checkpoint()
        if sum(len(links[place]) for place in run) > LINK_BYTES * _LINKS_PER_BATCH:
            # One huge document, in which nearly every link value repeats.
            return np.array([Verdict.DOUBTFUL]), np.zeros((len(run), 1), np.int64)
        packed = self._kernel.propose(
            [self._trapdoor.link_keys[place] for place in run[:-1]],
            u32(batch.documents),
            [u32(batch.counts[place]) for place in run],
            [links[place] for place in run],
            self._link_mask,
        )
        table = np.frombuffer(packed, "<u4").reshape(len(batch), -1).T.astype(np.int64)
        return table[0], table[1:]

    def _check(self, proposals: Integers, columns: Integers) -> Iterator[Integers]:
        """Step 3: those of the columns whose proposals the pairings prove."""
        places = np.arange(len(proposals))[:, np.newaxis]
        size = _POINTS_PER_CHECK // len(places)
        for start in range(0, len(columns), size):
            part = columns[start : start + size]
            packed = self._lists.points(places, proposals[:, part])
            points = np.frombuffer(packed, (np.void, G1_BYTES)).reshape(len(places), -1)
            yield from self._bisect(points, part)

    def _bisect(self, points: NDArray[np.void], columns: Integers) -> Iterator[Integers]:
        self._work.checkpoint()
        self._work.pairings += len(points)
        weights = secrets.token_bytes(WEIGHT_BYTES * points[1:].size)
        if self._kernel.all_aligned(self._trapdoor.taus, points.tobytes(), weights):
            yield columns
        elif half := len(columns) // 2:
            yield from self._bisect(points[:, :half], columns[:half])
            yield from self._bisect(points[:, half:], columns[half:])

    def _joins(
        self, batch: Candidates, links: dict[int, bytes], columns: Integers
    ) -> Iterator[Join]:
        """Step 4 for these documents, the cheapest first so that results come early."""
        ends = LINK_BYTES * batch.counts.cumsum(axis=1)
        starts = ends - LINK_BYTES * batch.counts
        for column in columns[batch.counts[:, columns].sum(axis=0).argsort()].tolist():
            document = int(batch.documents[column])
            counts = batch.counts[:, column].tolist()
            own_links = {
                place: memoryview(packed)[starts[place, column] : ends[place, column]]
                for place, packed in links.items()
            }
            chains = Chains(
                self._kernel, self._trapdoor.link_keys, document, own_links, self._link_mask
            )
            openers = [
                chains.openers(run, self._work) if len(run) > 1 else np.arange(counts[run.start])
                for run in self._runs
            ]
            yield Join(document, batch.firsts[:, column].tolist(), self._runs, openers, chains)
