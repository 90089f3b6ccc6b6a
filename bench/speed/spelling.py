"""What prefixes, loose searches and hints cost, beside exact searches of the same phrases."""

import statistics
import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import PurePosixPath

import psutil

from bench.questions import Question, in_group
from bench.speed import tables
from bench.speed.timing import percentile
from bench.stack import MIB, Stack, running
from p3_client import Client

_ROUNDS = 5
_EXACT = "Exact, `length` sets"
_PREFIX_LETTERS = 4


def measure(stack: Stack, questions: Sequence[Question]) -> None:
    """The stack holds the corpus."""
    usual = in_group(questions, "length")
    runs: dict[tuple[str, str], list[float]] = defaultdict(list)
    with stack.client() as client:
        for _ in range(_ROUNDS):
            for question in usual:  # In turns, so that noise falls on all alike.
                for kind, phrase, loose in _variants(question):
                    runs[kind, phrase].append(_search(client, question, phrase, loose))
        hints = [_hint(client, _with_a_slip(question.phrase)) for question in usual]

    timings = defaultdict(list)
    for (kind, _), each in runs.items():
        timings[kind].append(statistics.median(each))
    exact = statistics.median(timings[_EXACT])
    tables.show(
        "Prefixes and loose searches",
        ["Search", "Phrases", "Median, ms", "p95", "Median ÷ exact"],
        [
            [
                kind,
                len(each),
                median := statistics.median(each),
                percentile(each, 95),
                median / exact,
            ]
            for kind, each in timings.items()
        ],
    )
    waits = [wait for wait in hints if wait is not None]
    tables.show(
        "Hints and the vocabulary",
        ["Measure", "Result"],
        [
            ["Hints after a typing slip: median, ms", percentile(waits, 50)],
            ["Hints after a typing slip: slowest, ms", percentile(waits, 100)],
            ["A fresh owner's memory beyond an empty one's, MiB", _vocabulary_memory(stack)],
        ],
    )


def _variants(question: Question) -> Iterator[tuple[str, str, bool]]:
    words = question.phrase.split()
    yield _EXACT, question.phrase, False
    yield "`--loose`, `length` sets", question.phrase, True
    if len(words) != 2:
        return
    yield "Exact, two words", question.phrase, False
    yield "`--loose`, two words", question.phrase, True
    for place, word in enumerate(words):
        if len(word) >= _PREFIX_LETTERS:
            cut = [*words[:place], f"{word[:_PREFIX_LETTERS]}*", *words[place + 1 :]]
            yield "Two words, one a four-letter prefix", " ".join(cut), False


def _search(client: Client, question: Question, phrase: str, loose: bool) -> float:
    started = time.perf_counter()
    names = [hit.name for hit in client.search(phrase, loose=loose)]
    milliseconds = 1000 * (time.perf_counter() - started)
    missed = set(question.documents) - {PurePosixPath(name).name for name in names}
    tables.require_right(len(missed), "to a wider search")
    return milliseconds


def _with_a_slip(phrase: str) -> str:
    word = max(phrase.split(), key=len)
    middle = len(word) // 2
    return phrase.replace(word, f"{word[:middle]}q{word[middle:]}")


def _hint(client: Client, phrase: str) -> float | None:
    results = client.search(phrase)
    if results:
        return None
    started = time.perf_counter()
    _ = results.hints
    return 1000 * (time.perf_counter() - started)


def _vocabulary_memory(stack: Stack) -> float:
    """An upper bound, since it includes whatever else an owner keeps of its collection."""
    stack.p3("down")
    stack.p3("up")
    with running() as empty:
        return _resident_when_ready(stack) - _resident_when_ready(empty)


def _resident_when_ready(stack: Stack) -> float:
    with stack.client() as client:
        list(client.search("vocabulary", loose=True))  # It reads every word index.
    return float(psutil.Process(stack.status()["pids"]["owner"]).memory_info().rss / MIB)
