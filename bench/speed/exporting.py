"""Exporting many small files, beside adding them: `python -m bench.speed.exporting [COUNT]`."""

import random
import sys
import time

from bench.speed import tables
from bench.stack import running


def measure(count: int = 10_000) -> None:
    chooser = random.Random(0)
    words = [f"word{number}" for number in range(5000)]
    notes = {f"p{n // 20}/{n}.txt": " ".join(chooser.choices(words, k=60)) for n in range(count)}
    with running() as stack, stack.client() as client:
        started = time.perf_counter()
        client.add_many((name, text.encode()) for name, text in notes.items())
        added = time.perf_counter()
        client.export(folder := stack.home / "exported")
        exported = time.perf_counter()
        differs = any((folder / name).read_text() != text for name, text in notes.items())
    tables.require_right(differs, "in an export")
    rows = [["Adding", added - started], ["Exporting", exported - added]]
    tables.show(f"{count:,} small files", ["Step", "Seconds"], rows)


if __name__ == "__main__":
    measure(*map(int, sys.argv[1:]))
