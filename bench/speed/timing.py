"""Times searches, and checks each answer."""

import math
import statistics
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice

from bench.questions import Question
from p3_client import Client

Searcher = Callable[[str], Iterable[str]]

_ROUNDS = 3


class NoAnswerError(Exception):
    """A peer could not answer."""


@dataclass
class Timings:
    """In milliseconds. A query's time is its median over the rounds."""

    whole: list[float] = field(default_factory=list)
    first_result: list[float] = field(default_factory=list)
    wrong: int = 0
    failed: int = 0

    @property
    def median(self) -> float:
        return statistics.median(self.whole) if self.whole else math.nan


def percentile(values: Sequence[float], percent: int) -> float:
    return sorted(values)[math.ceil(len(values) * percent / 100) - 1] if values else math.nan


def names_from(client: Client) -> Searcher:
    return lambda phrase: (hit.name for hit in client.search(phrase))


def measure(search: Searcher, questions: Sequence[Question]) -> Timings:
    runs: list[list[tuple[float, float, bool]]] = [[] for _ in questions]
    for _ in range(_ROUNDS):
        for question, results in zip(questions, runs, strict=True):
            with suppress(NoAnswerError):
                results.append(once(search, question))
    timings = Timings()
    for question, results in zip(questions, runs, strict=True):
        if not results:
            timings.failed += 1
            continue
        first, whole, right = zip(*results, strict=True)
        timings.whole.append(statistics.median(whole))
        if question.documents:
            timings.first_result.append(statistics.median(first))
        timings.wrong += not all(right)
    return timings


def once(search: Searcher, question: Question) -> tuple[float, float, bool]:
    """Milliseconds to the first name and to the last, and whether they are the right ones."""
    started = time.perf_counter()
    answer = iter(search(question.phrase))
    names = list(islice(answer, 1))
    first = time.perf_counter()
    names += answer
    last = time.perf_counter()
    return 1000 * (first - started), 1000 * (last - started), question.is_answered_by(names)
