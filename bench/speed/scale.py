"""How time and memory grow with the size of an add."""

import json
import shutil
import time
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from bench.questions import documents_in
from bench.speed import tables
from bench.stack import Stack, running

_MARK = "battery reading unusually low"


def documents(corpus: Path, whole: Stack) -> None:
    """Parts of the corpus, beside the stack that took all of it."""
    rows = [_row(whole, "default")]
    for step, segment_words in ((10, ""), (4, "1000000")):
        with running(**({"P3_SEGMENT_WORDS": segment_words} if segment_words else {})) as stack:
            part = stack.home / "part"
            part.mkdir()
            for number, path in enumerate(documents_in(corpus)[::step]):
                shutil.copy(path, part / f"{number}-{path.name}")
            stack.add(part)
            rows.append(_row(stack, segment_words or "default"))
    header = ["Documents", "Segment words", "Segments", "Build, s", "µs a word", "Owner, MiB"]
    tables.show("Corpus size and segment size", header, rows)


def _row(stack: Stack, segment_words: str) -> list[object]:
    (seconds, memory), status = stack.adds[0], stack.status()
    size = status["documents"], segment_words, status["segments"]
    return [*size, seconds, 1e6 * seconds / status["words"], memory.owner]


def records(texts: Iterator[str]) -> None:
    rows = []
    for count in (10_000, 100_000):
        with running() as stack, stack.client() as client:
            path = stack.home / "readings.jsonl"
            with path.open("w") as file:
                for number, text in enumerate(islice(texts, count), 1):
                    print(json.dumps({"note": text, "alert": _MARK * (number % 2)}), file=file)
            seconds, memory = stack.add(path)
            started = time.perf_counter()
            names = sorted(hit.name for hit in client.search(_MARK))
            listing = time.perf_counter() - started
        expected = sorted(f"{path.name}#{number}" for number in range(1, count + 1, 2))
        tables.require_right(names != expected, "on records")
        rows.append([count, seconds, memory.owner, memory.cloud, len(names), listing])
    header = ["Records", "Add, s", "Owner, MiB", "Cloud, MiB", "Matches", "Listing them, s"]
    tables.show("JSON Lines records of about 30 words", header, rows)
