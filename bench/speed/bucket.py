"""First searches on S3, by this code and by the last release. The S3 server is on loopback."""

from collections.abc import Sequence
from contextlib import closing
from statistics import median

from bench import release
from bench.cluster.s3_server import QuickRanges, S3Server
from bench.questions import Question, in_group
from bench.speed import tables
from bench.speed.ratios import HEADER, asking, limit_row, ratio_row
from bench.speed.subjects import Subjects
from bench.stack import Stack

_QUESTIONS_A_GROUP = 6

_Cost = tuple[float, int, float]
"""Milliseconds, requests and megabytes."""


def compare(on: Subjects) -> None:
    few = [each for each in in_group(on.questions, "length2") if len(each.documents) < 10]
    groups = {
        "few": sorted(few, key=lambda each: -len(each.documents)),
        "common": in_group(on.questions, "common"),
        "gap": in_group(on.questions, "gap"),
    }
    both = [_costs(stack, groups) for stack in (on.released, on.stack)]

    def medians(group: str, column: int) -> list[float]:
        return [median(cost[column] for cost in costs[group]) for costs in both]

    most = [max(requests for _, requests, _ in costs["few"]) for costs in both]
    rows = [limit_row("Two words, under ten matches: most requests", most, 60)]
    for group in ("common", "gap"):
        rows.append(ratio_row(f"`{group}` median, ms", medians(group, 0), 2))
        rows.append([f"`{group}` median, requests", *medians(group, 1), "", "", ""])
        rows.append([f"`{group}` median, MB", *medians(group, 2), "", "", ""])
    tables.show(f"A first search on S3, beside release {release.COMMIT}", HEADER, rows)


def _costs(stack: Stack, groups: dict[str, list[Question]]) -> dict[str, list[_Cost]]:
    """Serves the stack from a copy of its store, and then from its own folder again."""
    with closing(S3Server()) as s3:
        store = f"s3://{s3.new_bucket()}"
        remote = Stack(stack.home, {**stack.environment, **s3.environment})
        for name in set(remote.environment) - set(s3.environment):
            if name.startswith("AWS_"):
                del remote.environment[name]
        remote.environment["P3_S3_ENDPOINT"] = s3.endpoint
        stack.p3("down")
        remote.run("p3-cloud", "copy", stack.home / "cloud" / "store", store)
        s3.front = QuickRanges(s3)
        remote.environment["P3_STORE"] = store
        try:
            remote.p3("up")
            costs = {name: _first_searches(remote, s3, own) for name, own in groups.items()}
        finally:
            remote.p3("down")
    stack.p3("up")
    return costs


def _first_searches(stack: Stack, s3: S3Server, questions: Sequence[Question]) -> list[_Cost]:
    costs = []
    with asking(stack) as ask:
        ask(questions[0])  # The client connects.
        for question in questions[:_QUESTIONS_A_GROUP]:
            stack.p3("check")  # Leaves the segments open, and none of their other pages cached.
            s3.exchanges.clear()
            milliseconds = ask(question)
            sizes = [each.bytes_sent for each in s3.exchanges if "/segments/" in each.path]
            costs.append((milliseconds, len(sizes), sum(sizes) / 1e6))
    return costs
