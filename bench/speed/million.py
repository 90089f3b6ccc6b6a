"""Whether a record costs the same in a collection ten times as large."""

import json
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path
from typing import TypeVar

from bench import release
from bench.speed import tables
from bench.stack import Stack, running

T = TypeVar("T")

_MARK = "battery reading unusually low"
_FILE = "readings.jsonl"
_FIRST = 20


def add_and_search(texts: Callable[[], Iterator[str]], largest: int) -> None:
    """Every second record matches."""
    adds, searches = [], []
    for count in (largest // 10, largest):
        with running() as stack, stack.client() as client:
            seconds, memory = stack.add(_write(stack.home, texts(), count))
            adds.append([count, seconds, 1e6 * seconds / count, memory.owner, memory.cloud])
            with stack.watching_memory() as memory:
                first, some = _timed(lambda: list(client.search(_MARK, limit=_FIRST)))
                listing, names = _timed(lambda: stack.p3("search", "-l", _MARK).split())
                counting, counted = _timed(lambda: int(stack.p3("search", "--count", _MARK)))
                sorting, top = _timed(lambda: list(client.search(_MARK, sort="name", limit=_FIRST)))
        expected = {f"{_FILE}#{number}" for number in range(1, count + 1, 2)}
        answers = [
            len({hit.name for hit in some} & expected) == len(top) == _FIRST,
            counted == len(names) == len(expected),
            set(names) == expected,
        ]
        tables.require_right(answers.count(False), "on records")
        each = 1e6 * listing / len(names)
        searches.append([len(names), first, counting, sorting, listing, each, memory.owner])
    header = ["Records", "Add, s", "µs a record", "Owner, MiB", "Cloud, MiB"]
    tables.show("Adding JSON Lines records of about 30 words", header, adds)
    header = ["Matches", f"First {_FIRST}, s", "Count, s", "Sort, s", "List, s", "µs a match"]
    tables.show("Searching them", [*header, "Owner, MiB"], searches)


def upgrade(texts: Callable[[], Iterator[str]], largest: int) -> None:
    rows = []
    for count in (largest // 10, largest):
        stored = _released_store(texts, count)
        with tempfile.TemporaryDirectory(prefix="p3-bench-") as home:
            stack = Stack(shutil.copytree(stored, Path(home, "home")), {})
            try:
                seconds, _ = _timed(lambda: stack.p3("up"))  # noqa: B023
                status = stack.status()
                peak = _peak_mib(status["pids"]["owner"])
                with stack.client() as client:
                    found = [hit.name for hit in client.search(f"serial {count}")]
            finally:
                stack.p3("down")
        right = status["documents"] == count and f"{_FILE}#{count}" in found
        tables.require_right(not right, "after the upgrade")
        rows.append([count, seconds, 1e6 * seconds / count, peak])
    header = ["Records", "`p3 up`, s", "µs a record", "Owner, MiB"]
    tables.show(f"Upgrading what release {release.COMMIT} stored", header, rows)


def _released_store(texts: Callable[[], Iterator[str]], count: int) -> Path:
    """It is kept for the next run, since writing it is not what is measured."""
    kept = release.FOLDER / f"records-{count}"
    if not kept.exists():
        with running(**release.settings()) as stack:
            stack.p3("add", path := _write(stack.home, texts(), count))
            stack.p3("down")
            path.unlink()
            shutil.rmtree(draft := kept.with_suffix(".part"), ignore_errors=True)
            shutil.copytree(stack.home, draft).rename(kept)
    return kept


def _write(folder: Path, texts: Iterator[str], count: int) -> Path:
    with (folder / _FILE).open("w") as file:
        for number, text in enumerate(islice(texts, count), 1):
            record = {"id": f"serial {number}", "note": text, "alert": _MARK * (number % 2)}
            print(json.dumps(record), file=file)
    return folder / _FILE


def _timed(work: Callable[[], T]) -> tuple[float, T]:
    started = time.perf_counter()
    result = work()
    return time.perf_counter() - started, result


def _peak_mib(pid: int) -> float:
    """The process's resident peak since its start, which only Linux tells."""
    status = Path(f"/proc/{pid}/status")
    if not status.exists():
        return float("nan")
    return int(status.read_text().partition("VmHWM:")[2].split()[0]) / 1024
