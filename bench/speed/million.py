"""Whether a record costs the same in a collection ten times as large."""

import json
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import islice, pairwise
from pathlib import Path
from typing import TypeVar

from bench import release
from bench.speed import tables
from bench.stack import Stack, running
from p3_client import Client, Hit

T = TypeVar("T")

_MARK = "battery reading unusually low"
_FILE = "readings.jsonl"
_FIRST = 20


def add_and_search(texts: Callable[[], Iterator[str]], largest: int) -> None:
    """Every second record matches."""
    adds, searches = [], []
    for count in (largest // 10, largest):
        with running() as stack, stack.client() as client:
            seconds, memory = stack.add(write(stack.home, texts(), count))
            adds.append([count, seconds, 1e6 * seconds / count, memory.owner, memory.cloud])
            with stack.watching_memory() as memory:
                first, some = _timed(lambda: list(client.search(_MARK, limit=_FIRST)))
                listing, names = _timed(lambda: stack.p3("search", "-l", _MARK).split())
                counting, counted = _timed(lambda: int(stack.p3("search", "--count", _MARK)))
                sorting, silence, top = _sorted_search(client)
        expected = {f"{_FILE}#{number}" for number in range(1, count + 1, 2)}
        answers = [
            len({hit.name for hit in some} & expected) == len(top) == _FIRST,
            counted == len(names) == len(expected),
            set(names) == expected,
        ]
        tables.require_right(answers.count(False), "on records")
        each = 1e6 * listing / len(names)
        searches.append(
            [len(names), first, counting, sorting, silence, listing, each, memory.owner]
        )
    header = ["Records", "Add, s", "µs a record", "Owner, MiB", "Cloud, MiB"]
    tables.show("Adding JSON Lines records of about 30 words", header, adds)
    header = ["Matches", f"First {_FIRST}, s", "Count, s", "Sort, s", "Its longest silence, s"]
    tables.show("Searching them", [*header, "List, s", "µs a match", "Owner, MiB"], searches)


def upgrade(texts: Callable[[], Iterator[str]], largest: int, release_folder: Path) -> None:
    rows = []
    for count in (largest // 10, largest):
        stored = _released_store(texts, count, release_folder)
        with tempfile.TemporaryDirectory(prefix="p3-bench-") as home:
            stack = Stack(shutil.copytree(stored, Path(home, "home")), {})
            try:
                with ThreadPoolExecutor(1) as beside:
                    starting = beside.submit(_timed, partial(stack.p3, "up"))
                    with stack.watching_memory() as memory:
                        seconds, _ = starting.result()
                status = stack.status()
                with stack.client() as client:
                    found = [hit.name for hit in client.search(f"serial {count}")]
            finally:
                stack.p3("down")
        right = status["documents"] == count and f"{_FILE}#{count}" in found
        tables.require_right(not right, "after the upgrade")
        rows.append([count, seconds, 1e6 * seconds / count, memory.owner])
    header = ["Records", "`p3 up`, s", "µs a record", "Owner, MiB"]
    tables.show(f"Upgrading what release {release.COMMIT} stored", header, rows)


def _released_store(texts: Callable[[], Iterator[str]], count: int, release_folder: Path) -> Path:
    """It is kept for the next run, since writing it is not what is measured."""
    kept = release_folder / f"records-{count}"
    if not kept.exists():
        with running(**release.settings(release_folder)) as stack:
            stack.p3("add", path := write(stack.home, texts(), count))
            stack.p3("down")
            path.unlink()
            shutil.rmtree(draft := kept.with_suffix(".part"), ignore_errors=True)
            shutil.copytree(stack.home, draft).rename(kept)
    return kept


def write(
    folder: Path,
    texts: Iterator[str],
    count: int,
    more: Callable[[int], dict[str, object]] = lambda number: {},
) -> Path:
    with (folder / _FILE).open("w") as file:
        for number, text in enumerate(islice(texts, count), 1):
            record = {"id": f"serial {number}", "note": text, "alert": _MARK * (number % 2)}
            print(json.dumps(record | more(number)), file=file)
    return folder / _FILE


def _timed(work: Callable[[], T]) -> tuple[float, T]:
    started = time.perf_counter()
    result = work()
    return time.perf_counter() - started, result


def _sorted_search(client: Client) -> tuple[float, float, list[Hit]]:
    """Its seconds, the longest that it went without a report of progress, and its first hits."""
    times = [time.perf_counter()]

    def progress(seen: int) -> None:
        times.append(time.perf_counter())

    top = list(client.search(_MARK, sort="name", limit=_FIRST, progress=progress))
    times.append(time.perf_counter())
    return times[-1] - times[0], max(after - before for before, after in pairwise(times)), top
