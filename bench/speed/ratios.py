"""This code beside the last release, each with its own client, asked in turns."""

import json
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from statistics import median

from bench import release
from bench.questions import Question, in_group
from bench.speed import tables
from bench.speed.subjects import Subjects
from bench.speed.timing import percentile
from bench.stack import Stack
from p3_common.kernel import kernel_path

Asker = Callable[[Question], float]
"""Checks the answer, and gives its milliseconds."""

HEADER = ["Measure", release.COMMIT, "This version", "Ratio", "At most", "Holds"]

_ROUNDS = 5
_GAP_ROUNDS = 1
"""These searches are long, so they are few and vary little."""
_TARGETS = {"ifma": (0.55, 0.75, 0.6, 0.5), "scalar": (1.1, 0.9, 1.0, 1.0)}
"""For `p3 add`, the median, the 95th percentile and `common`."""


def compare(on: Subjects) -> None:
    paths = {kernel_path(): on.stack}
    if "scalar" not in paths:
        paths["scalar"] = on.without_lanes
    stacks = on.released, *paths.values()
    with ExitStack() as clients:
        askers = [clients.enter_context(asking(stack)) for stack in stacks]
        # A pass of its own, since the watcher would take time from the searches. It checks the
        # answer to every question.
        cloud = []
        for stack, ask in zip(stacks, askers, strict=True):
            with stack.watching_memory() as memory:
                for question in on.questions:
                    ask(question)
            cloud.append(max(memory.cloud, stack.adds[0][1].cloud))
        length, common, gap = (
            _in_turns(askers, in_group(on.questions, group), rounds)
            for group, rounds in (("length", _ROUNDS), ("common", _ROUNDS), ("gap", _GAP_ROUNDS))
        )
    seconds, indexing = zip(*(stack.adds[0] for stack in stacks), strict=True)
    processor = [sum(stack.processor_seconds[0].values()) for stack in stacks]
    sizes = [stack.status()["index_bytes"] / 1e9 for stack in stacks]
    for place, path in enumerate(paths, 1):
        add, usual, slow, many = _TARGETS[path]
        measures = [
            (ratio_row, "`p3 add`, s", seconds, add),
            (ratio_row, "`p3 add`, processor s", processor, add),
            (ratio_row, "`length` median, ms", [median(each) for each in length], usual),
            (ratio_row, "`length` p95, ms", [percentile(each, 95) for each in length], slow),
            (ratio_row, "`common` median, ms", [median(each) for each in common], many),
            (ratio_row, "`gap` median, ms", [median(each) for each in gap], 0.3),
            (limit_row, "Index, GB", sizes, 1.9),
            (limit_row, "Owner while indexing, MiB", [each.owner for each in indexing], 2048),
            (limit_row, "Cloud beyond mapped files, MiB", cloud, 300),
        ]
        rows = [row(name, (each[0], each[place]), most) for row, name, each, most in measures]
        tables.show(f"The `{path}` path beside release {release.COMMIT}", HEADER, rows)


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


def _in_turns(
    askers: Sequence[Asker], questions: Sequence[Question], rounds: int
) -> list[list[float]]:
    """For each asker, each question's median. A drift of the machine meets all askers alike."""
    times: list[list[list[float]]] = [[[] for _ in questions] for _ in askers]
    for _ in range(rounds):
        for place, question in enumerate(questions):
            for ask, own in zip(askers, times, strict=True):
                own[place].append(ask(question))
    return [[median(results) for results in own] for own in times]
