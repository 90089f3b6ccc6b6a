"""Builds and searches one corpus with p3search and its peers."""

import statistics
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from bench.questions import Question, documents_in, in_group
from bench.speed import tables, timing
from bench.speed.peers import PEERS
from bench.speed.timing import Searcher, Timings, percentile
from bench.stack import Stack

PRODUCT = "p3search"


@dataclass(frozen=True)
class Result:
    build: float
    length: Timings
    common: Timings
    others: Timings

    @classmethod
    def of(cls, build: float, search: Searcher, questions: Sequence[Question]) -> "Result":
        others = [q for q in questions if not q.group.startswith(("length", "common", "gap"))]
        groups = in_group(questions, "length"), in_group(questions, "common"), others
        return cls(build, *(timing.measure(search, group) for group in groups))

    def total(self, count: str) -> int:
        return sum(getattr(group, count) for group in (self.length, self.common, self.others))


def compare(stack: Stack, corpus: Path, questions: Sequence[Question]) -> dict[str, Result]:
    """The stack holds the corpus."""
    results = {}
    for name, build_peer in PEERS.items():
        with tempfile.TemporaryDirectory() as scratch:
            started = time.perf_counter()
            search = build_peer(documents_in(corpus), Path(scratch))
            results[name] = Result.of(time.perf_counter() - started, search, questions)
            del search
    build, indexing = stack.adds[0]
    with stack.client() as client:
        ours = results[PRODUCT] = Result.of(build, timing.names_from(client), questions)
        gap = timing.measure(timing.names_from(client), in_group(questions, "gap"))
        # A pass of its own, since the watcher shares this process with the client.
        with stack.watching_memory() as searching:
            for question in questions:
                timing.once(timing.names_from(client), question)
    command = [
        timing.once(lambda p: stack.p3("search", "-l", p).splitlines(), question)
        for question in in_group(questions, "length")[::5]
    ]
    status = stack.status()

    tables.show(
        f"{status['documents']:,} documents, {status['words']:,} words, {status['kernel']} kernel",
        [
            "",
            "Build, s",
            "`length` median, ms",
            "p95",
            "`common` median, ms",
            "slowest",
            "Wrong",
            "Failed",
        ],
        [_row(name, result) for name, result in results.items()],
    )
    tables.show(
        "p3search's time divided by the peer's",
        ["", "Build", "`length` median", "`common` median"],
        [
            [
                name,
                build / peer.build,
                ours.length.median / peer.length.median,
                ours.common.median / peer.common.median,
            ]
            for name, peer in results.items()
            if name != PRODUCT
        ],
    )
    tables.show(
        "p3search",
        ["Measure", "Result"],
        [
            ["`gap` set: first result, slowest, ms", percentile(gap.first_result, 100)],
            ["`gap` set: whole answer, median, ms", gap.median],
            ["`gap` set: whole answer, slowest, ms", percentile(gap.whole, 100)],
            ["`p3 search -l` as a process, median, ms", statistics.median(c[1] for c in command)],
            ["Index, GB", f"{status['index_bytes'] / 1e9:.3f}"],
            ["Index and documents, GB", f"{status['stored_bytes'] / 1e9:.3f}"],
            ["Segments", status["segments"]],
            ["Owner and its parsers while indexing, MiB", indexing.owner],
            ["Cloud beyond mapped files, MiB", max(indexing.cloud, searching.cloud)],
            ["`p3 add` again, nothing changed, s", stack.add(corpus)[0]],
        ],
    )
    wrong = ours.total("wrong") + gap.wrong + sum(not right for *_, right in command)
    tables.require_right(wrong, "on the corpus")
    return results


def _row(name: str, result: Result) -> list[object]:
    length = result.length.median, percentile(result.length.whole, 95)
    common = result.common.median, percentile(result.common.whole, 100)
    return [name, result.build, *length, *common, result.total("wrong"), result.total("failed")]
