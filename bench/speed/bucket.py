"""First searches on S3, by this code and by the last release. The S3 server is on loopback."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager

import numpy as np
from numpy.typing import NDArray

from bench import release
from bench.cluster.s3_server import QuickRanges, S3Server
from bench.questions import Question, in_group
from bench.speed import tables
from bench.speed.ratios import HEADER, asking, limit_row, ratio_row
from bench.speed.subjects import Subjects
from bench.stack import Stack

_QUESTIONS_A_GROUP = 6
_ROUNDS = 3


def compare(on: Subjects) -> None:
    with closing(S3Server()) as s3, _served(on.released, s3) as old, _served(on.stack, s3) as new:
        s3.front = QuickRanges(s3)
        show((old, new), s3, on.questions)


def show(stacks: Sequence[Stack], s3: S3Server, questions: Sequence[Question]) -> None:
    few = [each for each in in_group(questions, "length2") if len(each.documents) < 10]
    few.sort(key=lambda each: -len(each.documents))
    most = _first_searches(stacks, s3, few)[:, :, :, 1].max(axis=(1, 2))
    rows = [limit_row("Two words, under ten matches: most requests", most.tolist(), 60)]
    for group in ("common", "gap"):
        costs = np.median(_first_searches(stacks, s3, in_group(questions, group)), axis=2)
        milliseconds, requests, sizes = np.median(costs, axis=1).T.tolist()
        rows.append(ratio_row(f"`{group}` median, ms", milliseconds, 2))
        rows.append([f"`{group}` median, requests", *requests, "", "", ""])
        name = f"`{group}` median, MB"
        rows.append(ratio_row(name, sizes, 0.1) if group == "gap" else [name, *sizes, "", "", ""])
    tables.show(f"A first search on S3, beside release {release.COMMIT}", HEADER, rows)


@contextmanager
def _served(stack: Stack, s3: S3Server) -> Iterator[Stack]:
    """Serves the stack from a copy of its store, and then from its own folder again."""
    store = f"s3://{s3.new_bucket()}"
    remote = Stack(stack.home, {**stack.environment, **s3.environment})
    for name in set(remote.environment) - set(s3.environment):
        if name.startswith("AWS_"):
            del remote.environment[name]
    remote.environment["P3_S3_ENDPOINT"] = s3.endpoint
    stack.p3("down")
    remote.run("p3-cloud", "copy", stack.home / "cloud" / "store", store)
    remote.environment["P3_STORE"] = store
    try:
        remote.p3("up")
        yield remote
    finally:
        remote.p3("down")
    stack.p3("up")


def _first_searches(
    stacks: Sequence[Stack], s3: S3Server, questions: Sequence[Question]
) -> NDArray[np.float64]:
    """For each stack, question and round: milliseconds, requests and megabytes."""
    chosen = questions[:_QUESTIONS_A_GROUP]
    costs = np.zeros((len(stacks), len(chosen), _ROUNDS, 3))
    with ExitStack() as clients:
        askers = [clients.enter_context(asking(stack)) for stack in stacks]
        for ask in askers:
            ask(chosen[0])  # The client connects.
        for turn, place, side in np.ndindex(_ROUNDS, len(chosen), len(stacks)):
            stacks[side].p3("check")  # Leaves the segments open, and no other page cached.
            s3.exchanges.clear()
            milliseconds = askers[side](chosen[place])
            sizes = [each.bytes_sent for each in s3.exchanges if "/segments/" in each.path]
            costs[side, place, turn] = milliseconds, len(sizes), sum(sizes) / 1e6
    return costs
