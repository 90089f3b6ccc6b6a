"""What it costs to have the owner check the cloud's answer."""

import statistics
from collections.abc import Sequence

from bench.questions import Question, in_group
from bench.speed import tables, timing
from bench.stack import Stack

_ROUNDS = 3


def measure(stack: Stack, questions: Sequence[Question]) -> None:
    """The stack holds the corpus."""
    rows = []
    with stack.client() as client:

        def median(question: Question, verify: bool) -> float:
            def search(phrase: str) -> list[str]:
                return [hit.name for hit in client.search(phrase, verify=verify)]

            _, whole, right = zip(
                *(timing.once(search, question) for _ in range(_ROUNDS)), strict=True
            )
            tables.require_right(not all(right), "to a verified search")
            return float(statistics.median(whole))

        for group in ("length", "common"):
            pairs = [(median(q, False), median(q, True)) for q in in_group(questions, group)]
            plain, verified = map(statistics.median, zip(*pairs, strict=True))
            rows.append([f"`{group}`", plain, verified, verified / plain])
    tables.show("Verified searches", ["Set", "Plain median, ms", "Verified", "Ratio"], rows)
