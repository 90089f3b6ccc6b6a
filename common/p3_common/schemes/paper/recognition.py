"""Phrase recognition, with at most one pairing a location.

The paper tests e(E(a)·E(b)⁻¹·C, ψ) = 1 for pairs of locations. By bilinearity that is
e(E(a), ψ)·e(C, ψ) = e(E(b), ψ), so each location's value is computed alone and moved back to where
the phrase would start. A document matches when every word of the phrase gives one same start.
"""

from collections import Counter, deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import chain, islice

from p3_common.schemes.base import Work
from p3_common.schemes.paper.curve import Group, Point
from p3_common.schemes.paper.engines import chosen_engine, pair_each
from p3_common.schemes.paper.layout import damaged
from p3_common.schemes.paper.pairing import ONE, Value, inverse, times
from p3_common.schemes.paper.workers import run_all, workers_for

_SECONDS_A_PAIRING_AT_128 = 0.6e-3
_JOB_SECONDS = 0.02
_JOBS_A_ROUND = 12
_LONGEST_REQUEST = 512


@dataclass(repr=False)
class Occurrences:
    """One keyword's encrypted locations in one document."""

    places: Sequence[int]
    """Where the keyword stands in the phrase: a phrase may repeat it."""
    points: memoryview
    values: list[Value] = field(default_factory=list)


class _Candidate:
    """The search of one document, which asks for pairings until it has a verdict."""

    def __init__(self, group: Group, document: int, words: Sequence[Occurrences]) -> None:
        self.document = document
        self.verdict: bool | None = None
        self._group = group
        self._unfinished = list(words)
        self._length = sum(len(word.places) for word in words)
        self._votes: Counter[Value] = Counter()
        self._possible: set[Value] | None = None

    def request(self) -> memoryview:
        """Rare words go first, as they soon rule a document out. Like ones take turns."""
        self._unfinished.sort(key=lambda word: (len(word.values) + 1) * len(word.points))
        word, size = self._unfinished[0], self._group.point_size
        done = len(word.values)
        return word.points[done * size : (done + min(2 + done // 4, _LONGEST_REQUEST)) * size]

    def receive(self, values: Sequence[Value], to_start: Sequence[Value]) -> None:
        word = self._unfinished[0]
        word.values += values
        for place in word.places:
            for value in values:
                start = times(self._group, value, to_start[place])
                self._votes[start] += 1
                if self._votes[start] == self._length:
                    self.verdict = True
                    return
        if len(word.values) * self._group.point_size < len(word.points):
            return
        del self._unfinished[0]
        for place in word.places:
            starts = {times(self._group, value, to_start[place]) for value in word.values}
            self._possible = starts if self._possible is None else self._possible & starts
        if not self._possible or not self._unfinished:
            self.verdict = False


class Recogniser:
    def __init__(self, group: Group, psi: Point, work: Work) -> None:
        self._group, self._work = group, work
        self._pair_each = partial(pair_each, chosen_engine(), group, psi)
        self._seconds = _SECONDS_A_PAIRING_AT_128 * (group.order.bit_length() / 256) ** 2.1
        self._job = max(1, int(_JOB_SECONDS / self._seconds))

    def matches(
        self,
        intervals: Sequence[Point],
        steps: Sequence[int],
        documents: dict[int, list[Occurrences]],
    ) -> Iterator[list[int]]:
        """The documents that hold the phrase. Each round's pairings are shared among the cores."""
        to_start = self._shifts(intervals, steps)
        size = self._group.point_size
        # Most documents are ruled out by their two rarest words.
        rarest = (sorted(len(word.points) for word in words)[:2] for words in documents.values())
        workers = workers_for(sum(map(sum, rarest)) // size * self._seconds)
        round_bytes = self._job * _JOBS_A_ROUND * workers * size
        waiting = deque(_Candidate(self._group, *each) for each in documents.items())
        while waiting:
            asked: list[tuple[_Candidate, memoryview]] = []
            room = round_bytes
            while waiting and room > 0:
                candidate = waiting.popleft()
                asked.append((candidate, candidate.request()))
                room -= len(asked[-1][1])
            values = self._pair(b"".join(points for _, points in asked), workers)
            for candidate, points in asked:
                candidate.receive(list(islice(values, len(points) // size)), to_start)
            waiting.extendleft(candidate for candidate, _ in asked if candidate.verdict is None)
            if found := [candidate.document for candidate, _ in asked if candidate.verdict]:
                yield found

    def _shifts(self, intervals: Sequence[Point], steps: Sequence[int]) -> list[Value]:
        """For each place in the phrase, what takes its value to the first word's: e(C, ψ)⁻ᵏ."""
        values = list(self._pair(b"".join(map(self._group.encode, intervals)), workers=1))
        shifts = [ONE]
        for step in steps:
            shifts.append(times(self._group, shifts[-1], inverse(self._group, values[step])))
        return shifts

    def _pair(self, points: bytes, workers: int) -> Iterator[Value]:
        step = self._job * self._group.point_size
        jobs = (points[at : at + step] for at in range(0, len(points), step))
        try:
            values = run_all(self._pair_each, jobs, workers, self._work.checkpoint)
        except ValueError as error:
            raise damaged() from error
        self._work.pairings += len(points) // self._group.point_size
        return chain.from_iterable(values)
