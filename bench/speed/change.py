"""A collection that grows record by record, alone and under many readers."""

import random
import statistics
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import islice

from bench.questions import Question
from bench.speed import tables, timing
from bench.speed.timing import percentile
from bench.stack import Stack

_ADDS = 2000
_READERS = 16
_LOAD_SECONDS = 60
_WINDOWS = 4


def single_adds(stack: Stack, questions: Sequence[Question], texts: Iterator[str]) -> None:
    with stack.client() as client:
        before = timing.measure(timing.names_from(client), questions)
        adds = []
        for number, text in enumerate(islice(texts, _ADDS)):
            started = time.perf_counter()
            client.add(f"single/{number}", text.encode())
            adds.append(1000 * (time.perf_counter() - started))
        segments = stack.status()["segments"]
        after = timing.measure(timing.names_from(client), questions)
    tables.show(
        f"{_ADDS:,} adds of one record each",
        ["Add, median, ms", "p99", "Segments after", "Search before, ms", "After, ms"],
        [[statistics.median(adds), percentile(adds, 99), segments, before.median, after.median]],
    )
    tables.require_right(before.wrong + after.wrong, "around the adds")


def load(stack: Stack, questions: Sequence[Question], texts: Iterator[str]) -> None:
    """Any error ends the benchmark."""
    roles = {f"reader{i}": "reader" for i in range(_READERS)} | {"device": "writer"}
    for user, role in roles.items():
        stack.p3("user", "add", user, "--role", role, "-o", stack.home / f"{user}.profile")
    end = time.monotonic() + _LOAD_SECONDS

    def read(user: str) -> list[tuple[float, float, bool]]:
        chooser, searches = random.Random(user), []
        with stack.client(user) as client:
            while time.monotonic() < end:
                searches.append(timing.once(timing.names_from(client), chooser.choice(questions)))
        return searches

    def write() -> int:
        adds = 0
        with stack.client("device") as client:
            while time.monotonic() < end:
                adds += client.add(f"device/{adds}", next(texts).encode()).added
        return adds

    peaks = []
    with ThreadPoolExecutor(len(roles)) as pool:
        writer = pool.submit(write)
        readers = [pool.submit(read, user) for user in roles if user != "device"]
        for left in reversed(range(_WINDOWS)):
            with stack.watching_memory() as memory:
                time.sleep(max(0.2, end - left * _LOAD_SECONDS / _WINDOWS - time.monotonic()))
            peaks.append(memory)
    searches = [search for reader in readers for search in reader.result()]
    times = [whole for _, whole, _ in searches]
    tables.show(
        f"{_READERS} readers and a writer for {_LOAD_SECONDS} s",
        ["Searches a second", "Median, ms", "p99, ms", "Adds", "Owner by quarter, MiB", "Cloud"],
        [
            [
                len(searches) / _LOAD_SECONDS,
                statistics.median(times),
                percentile(times, 99),
                writer.result(),
                ", ".join(f"{peak.owner:.0f}" for peak in peaks),
                ", ".join(f"{peak.cloud:.0f}" for peak in peaks),
            ]
        ],
    )
    tables.require_right(sum(not right for *_, right in searches), "under load")
