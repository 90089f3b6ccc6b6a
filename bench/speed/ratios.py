"""This code beside the last release, each with its own client, asked in turns."""

import json
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from statistics import median

from bench import release
from bench.questions import Question, in_group
from bench.speed import tables
from bench.speed.subjects import Subjects
from bench.speed.timing import percentile
from bench.stack import Stack

Asker = Callable[[Question], float]
"""Checks the answer, and gives its milliseconds."""

HEADER = ["Measure", release.COMMIT, "Now", "Ratio", "At most", "Holds"]

_ROUNDS = 5


def compare(on: Subjects) -> None:
    stacks = on.released, on.stack
    with asking(on.released) as old, asking(on.stack) as new:
        length, common, gap = (
            _in_turns((old, new), in_group(on.questions, group))
            for group in ("length", "common", "gap")
        )
        # A pass of its own, since the watcher would take time from the searches.
        searching = []
        for stack, ask in zip(stacks, (old, new), strict=True):
            with stack.watching_memory() as memory:
                for question in on.questions:
                    ask(question)
            searching.append(memory.cloud)
    seconds, indexing = zip(*(stack.adds[0] for stack in stacks), strict=True)
    cloud = [max(each.cloud, peak) for each, peak in zip(indexing, searching, strict=True)]
    rows = [
        ratio_row("`length` median, ms", [median(each) for each in length], 0.6),
        ratio_row("`length` p95, ms", [percentile(each, 95) for each in length], 0.8),
        ratio_row("`common` median, ms", [median(each) for each in common], 0.8),
        ratio_row("`gap` median, ms", [median(each) for each in gap], 1.1),
        ratio_row("`p3 add`, s", seconds, 1.25),
        limit_row("Index, GB", [stack.status()["index_bytes"] / 1e9 for stack in stacks], 1.9),
        limit_row("Owner while indexing, MiB", [each.owner for each in indexing], 2048),
        limit_row("Cloud beyond mapped files, MiB", cloud, 300),
    ]
    tables.show(f"Beside release {release.COMMIT}", HEADER, rows)


def ratio_row(name: str, values: Sequence[float], most: float) -> list[object]:
    old, new = values
    return [name, old, new, new / old, f"{most} ×", "yes" if new <= most * old else "NO"]


def limit_row(name: str, values: Sequence[float], most: float) -> list[object]:
    old, new = values
    return [name, old, new, new / old if old else "", most, "yes" if new <= most else "NO"]


@contextmanager
def asking(stack: Stack) -> Iterator[Asker]:
    script = Path(__file__).with_name("asker.py")
    command = [sys.executable, "-P", str(script), str(stack.home / "admin.profile")]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, env=stack.environment, stdin=pipe, stdout=pipe) as process:

        def ask(question: Question) -> float:
            assert process.stdin and process.stdout
            process.stdin.write(f"{question.phrase}\n".encode())
            process.stdin.flush()
            if not (line := process.stdout.readline()):
                raise SystemExit(f"The search for {question.phrase!r} failed.")
            milliseconds, names = json.loads(line)
            tables.require_right(not question.is_answered_by(names), f"to {question.phrase!r}")
            return float(milliseconds)

        yield ask


def _in_turns(askers: Sequence[Asker], questions: Sequence[Question]) -> list[list[float]]:
    """For each asker, each question's median. A drift of the machine meets all askers alike."""
    times: list[list[list[float]]] = [[[] for _ in questions] for _ in askers]
    for _ in range(_ROUNDS):
        for place, question in enumerate(questions):
            for ask, own in zip(askers, times, strict=True):
                own[place].append(ask(question))
    return [[median(results) for results in own] for own in times]
