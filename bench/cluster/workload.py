"""Queries with known answers, run against a deployment and checked each time."""

import json
import time
from collections.abc import Sequence, Set
from dataclasses import dataclass
from pathlib import Path
from statistics import median

from p3_client import Client


@dataclass(frozen=True)
class Query:
    group: str
    text: str
    answer: list[str]

    def seconds(self, client: Client) -> float:
        """From the phrase to the last name."""
        started = time.perf_counter()
        names = [hit.name for hit in client.search(self.text)]
        seconds = time.perf_counter() - started
        if sorted(names) != self.answer:
            raise RuntimeError(f"The answer to {self.text!r} is wrong.")
        return seconds


def read_queries(path: Path, documents: Set[str]) -> list[Query]:
    """Their answers are cut down to these documents."""
    lines = map(json.loads, path.read_text().splitlines())
    return [
        Query(line["set"], line["query"], sorted(documents & set(line["documents"])))
        for line in lines
    ]


def warm_seconds(client: Client, queries: Sequence[Query], repeats: int) -> list[float]:
    """Each query's median, after a pass that fills the caches."""
    passes = [[query.seconds(client) for query in queries] for _ in range(1 + repeats)]
    return [median(times) for times in zip(*passes[1:], strict=True)]
