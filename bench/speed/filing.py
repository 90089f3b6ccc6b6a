"""What a move, a restore, an export and a purge cost, beside an add."""

import statistics
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from pathlib import Path

from bench.speed import tables
from bench.stack import Stack
from p3_client import Client

_SINGLES = 30


def measure(stack: Stack, texts: Iterator[str], files: int) -> None:
    with stack.client() as client, tempfile.TemporaryDirectory(prefix="p3-bench-") as folder:
        _one_document(client, texts)
        _small_files(client, texts, Path(folder), files)


def _one_document(client: Client, texts: Iterator[str]) -> None:
    stored = next(client.names())
    adds, moves = [], []
    for number, text in enumerate(islice(texts, _SINGLES)):
        adds.append(_seconds(partial(client.add, f"inbox/{number}", text.encode())))
        moves.append(_seconds(partial(client.move, f"inbox/{number}", f"filed/{number}")))
    add, move = statistics.median(adds), statistics.median(moves)
    segments, started = client.status().segments, time.perf_counter()
    rebuilt = client.purge(stored).segments
    tables.show(
        "One document",
        ["Add, median, ms", "Move", "Move ÷ add", "Purge, s", "Segments rebuilt", "Of"],
        [[1000 * add, 1000 * move, move / add, time.perf_counter() - started, rebuilt, segments]],
    )


def _small_files(client: Client, texts: Iterator[str], folder: Path, files: int) -> None:
    (small := folder / "small").mkdir()
    for number, text in enumerate(islice(texts, files)):
        (small / f"{number}.txt").write_text(text, "utf-8")
    times = {
        "Add": _seconds(lambda: client.add_paths(small)),
        "Move": _seconds(lambda: client.move("small", "moved")),
        "Remove": _seconds(lambda: client.remove("moved", recursive=True)),
        "Restore": _seconds(lambda: client.restore("moved")),
        "Export": _seconds(lambda: client.export(folder / "out", "moved")),
    }
    tables.show(
        f"{files:,} small files",
        ["", "Seconds", "÷ the add's"],
        [[what, seconds, seconds / times["Add"]] for what, seconds in times.items()],
    )
    added, exported = (
        {path.name: path.read_bytes() for path in each.rglob("*.txt")}
        for each in (small, folder / "out")
    )
    tables.require_right(len(added.items() ^ exported.items()), "after a move and a restore")


def _seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started
