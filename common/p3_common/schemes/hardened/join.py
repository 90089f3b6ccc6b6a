"""Query, step 4: one pairing for each occurrence, joined on equal values.

e(c, τ_i) = gT ^ (ρ · t_d · α^(l − o_i)) names the location at which the phrase would start. Each
document's search is a generator that asks for the values it needs next, so that it can stop at its
first match while the pairings of many documents still share one read and all cores.
"""

from collections import defaultdict, deque
from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from p3_common.kernel import Kernel
from p3_common.kernel.interface import G1_BYTES, VALUE_BYTES
from p3_common.schemes.base import Work
from p3_common.schemes.hardened.chains import Chains
from p3_common.schemes.hardened.layout import Integers, u32
from p3_common.schemes.hardened.lists import WordLists

_Wanted = list[tuple[int, int]]
"""(place in the phrase, occurrence)."""
_Search = Generator[_Wanted, list[bytes], bool]

_PAIRINGS_PER_CALL = 48
_PAIRINGS_PER_READ = 512
_MOST_OPENERS = 128
_FEW_LINKS = 3


class Join:
    """The search of one document. No occurrence is paired twice for one place."""

    def __init__(
        self,
        document: int,
        firsts: Sequence[int],
        runs: Sequence[range],
        openers: Sequence[Integers],
        chains: Chains,
    ) -> None:
        """openers[k] holds the occurrences at which the k-th run of adjacent words may start."""
        self.document = document
        self._firsts = firsts
        self._openers = dict(zip((run.start for run in runs), openers, strict=True))
        self._runs = runs
        self._chains = chains
        self._seen: dict[int, dict[bytes, int]] = defaultdict(dict)
        """For each place, the occurrence that gave each value."""

    def search(self) -> _Search:
        """Pair the openers of all runs in step, and look further when they agree on a value."""
        done = 0
        for length in sorted({len(each) for each in self._openers.values()}):
            while done < length:
                end = min(done + 1 + done // 3, done + _MOST_OPENERS, length)
                values = yield from self._pair(
                    [
                        (place, occurrence)
                        for place, openers in self._openers.items()
                        for occurrence in openers[done:end].tolist()
                    ]
                )
                done = end
                for value in dict.fromkeys(values):
                    agreed = all(value in self._seen[place] for place in self._openers)
                    if agreed and (yield from self._runs_complete(value)):
                        return True
            finished = [place for place, each in self._openers.items() if len(each) <= done]
            if not set.intersection(*(set(self._seen[place]) for place in finished)):
                break
        return False

    def _runs_complete(self, value: bytes) -> _Search:
        """Whether every later word of each run has an occurrence with this value."""
        for run in self._runs:
            for place in run[1:]:
                if value not in self._seen[place]:
                    before = self._seen[place - 1][value]
                    yield from self._pair(self._linked(range(place, run.stop), before))
                if value not in self._seen[place]:
                    return False
        return True

    def _linked(self, places: range, before: int) -> _Wanted:
        """What links lead to at the first place, and at later ones while they hardly branch."""
        wanted: _Wanted = []
        reached = [before]
        for place in places:
            reached = self._chains.follow(place - 1, reached)
            wanted += [(place, occurrence) for occurrence in reached]
            if not 0 < len(reached) <= _FEW_LINKS:
                break
        return wanted

    def _pair(self, wanted: _Wanted) -> Generator[_Wanted, list[bytes], list[bytes]]:
        if not wanted:
            return []
        values = yield [(place, self._firsts[place] + occurrence) for place, occurrence in wanted]
        for (place, occurrence), value in zip(wanted, values, strict=True):
            self._seen[place][value] = occurrence
        return values


@dataclass(repr=False)
class _Waiting:
    document: int
    search: _Search
    wanted: _Wanted


def join_documents(
    kernel: Kernel, taus: bytes, lists: WordLists, joins: Iterator[Join], work: Work
) -> Iterator[list[int]]:
    """The documents that match. Rounds start small, so that the first results come early."""
    waiting: deque[_Waiting] = deque()
    unstarted = _started(joins, work)
    round_size = _PAIRINGS_PER_CALL
    while True:
        served: list[_Waiting] = []
        wanted: _Wanted = []
        while len(wanted) < round_size:
            entry = waiting.popleft() if waiting else next(unstarted, None)
            if entry is None:
                break
            served.append(entry)
            wanted += entry.wanted
        if not served:
            return
        values = _pairing_values(kernel, taus, lists, wanted, work)
        found = []
        for entry in served:
            try:
                entry.wanted = entry.search.send([next(values) for _ in entry.wanted])
                waiting.append(entry)
            except StopIteration as end:
                if end.value:
                    found.append(entry.document)
        if found:
            yield found
            round_size = min(2 * round_size, _PAIRINGS_PER_READ)


def _started(joins: Iterator[Join], work: Work) -> Iterator[_Waiting]:
    for join in joins:
        work.checkpoint()
        search = join.search()
        if wanted := next(search, None):
            yield _Waiting(join.document, search, wanted)


def _pairing_values(
    kernel: Kernel, taus: bytes, lists: WordLists, wanted: _Wanted, work: Work
) -> Iterator[bytes]:
    places, occurrences = np.array(wanted).T
    points = lists.points(places, occurrences)
    values: list[bytes] = []
    for start in range(0, len(wanted), _PAIRINGS_PER_CALL):
        work.checkpoint()
        end = min(start + _PAIRINGS_PER_CALL, len(wanted))
        packed = kernel.pairing_values(
            taus, u32(places[start:end]), points[G1_BYTES * start : G1_BYTES * end]
        )
        work.pairings += end - start
        values += (packed[at : at + VALUE_BYTES] for at in range(0, len(packed), VALUE_BYTES))
    return iter(values)
