"""How time and memory grow with the size of an add."""

import shutil
from pathlib import Path

from bench.questions import documents_in
from bench.speed import tables
from bench.stack import Stack, running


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
