"""Queries with known answers, run against a deployment and checked each time."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import median

from bench.cluster.processes import Process
from bench.questions import Question
from bench.speed import timing
from p3_client import Client

_REPEATS = 3


def within(questions: Sequence[Question], files: Sequence[Path]) -> list[Question]:
    """With their answers cut down to these files."""
    names = {file.name for file in files}
    return [replace(each, documents=sorted(names & set(each.documents))) for each in questions]


def ask(client: Client, question: Question) -> float:
    """Gives the seconds from the phrase to the last name."""
    _, milliseconds, right = timing.once(timing.names_from(client), question)
    if not right:
        raise RuntimeError(f"The answer to {question.phrase!r} is wrong.")
    return milliseconds / 1000


@dataclass(frozen=True)
class Timing:
    seconds: list[float]
    """Each query's median."""
    cpu_seconds: dict[Process, float]
    """For one pass over the queries. Other work on the machine changes these far less."""


def time_warm(client: Client, queries: Sequence[Question], watched: Sequence[Process]) -> Timing:
    for query in queries:
        ask(client, query)
    before = {process: process.cpu_seconds() for process in watched}
    passes = [[ask(client, query) for query in queries] for _ in range(_REPEATS)]
    return Timing(
        [median(times) for times in zip(*passes, strict=True)],
        {process: (process.cpu_seconds() - spent) / _REPEATS for process, spent in before.items()},
    )
