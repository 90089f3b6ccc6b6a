"""The devices beside a large add, while their oldest records are removed."""

import statistics
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from datetime import UTC, datetime, timedelta
from itertools import count
from pathlib import Path

from bench.questions import documents_in
from bench.speed import tables
from bench.speed.devices import senders
from bench.speed.devices.senders import DEVICES, RATE, TARGET_SECONDS
from bench.stack import Stack, running

_SHORT_SECONDS = 60.0
_REMOVAL_GAP = 10.0
_REMOVED_SPAN = timedelta(seconds=5)
"""Less than the gap, so that no record goes before it has been searched for."""


def short(corpus: Path, texts: Iterator[str]) -> None:
    """It starts from an empty collection, and takes about a minute and a half."""
    with running() as stack:
        with stack.client() as admin:
            senders.enrol(stack, admin)
        measure(stack, corpus, texts, _SHORT_SECONDS, datetime.now(UTC))


def measure(
    stack: Stack, corpus: Path, texts: Iterator[str], seconds: float, first_record: datetime
) -> None:
    over = threading.Event()
    waits, removed = [], 0
    with (
        stack.client() as admin,
        stack.watching_memory() as memory,
        ThreadPoolExecutor(1) as pool,
        senders.sending(stack, texts, RATE, seconds) as sending,
    ):
        began, until = time.monotonic(), first_record
        adding = pool.submit(_add_copies, stack, corpus, over)
        try:
            while not wait([sending], _REMOVAL_GAP).done:
                started, until = time.monotonic(), until + _REMOVED_SPAN
                removed += admin.remove(senders.FOLDER, recursive=True, until=until)
                waits.append(time.monotonic() - started)
        finally:
            over.set()
        added, lasted = adding.result(), time.monotonic() - began
    sent = sending.result()
    tables.show(
        f"{DEVICES} devices, {RATE} records a second in all, for {seconds:g} s beside a large add",
        ["Measure", "Value"],
        [
            ["Records", len(sent.delays)],
            [f"Searchable within {TARGET_SECONDS:g} s", _share_in_time(sent.delays)],
            ["Of those searched for, found in that time", _share_in_time(sent.found_after)],
            ["Until searchable, median, s", statistics.median(sent.delays)],
            ["Until searchable, p99, s", sent.p99],
            ["Removals, and the records that they took", f"{len(waits)}, {removed:,}"],
            ["A removal's wait, median, s", statistics.median(waits)],
            ["A removal's wait, longest, s", max(waits)],
            ["The large add: MB, and seconds", f"{added / 1e6:.0f}, {lasted:.0f}"],
            ["Owner's peak, MiB", memory.owner],
        ],
    )


def _share_in_time(delays: list[float]) -> str:
    return f"{statistics.fmean(delay <= TARGET_SECONDS for delay in delays):.2%}"


def _add_copies(stack: Stack, corpus: Path, over: threading.Event) -> int:
    """One add, which goes through the corpus again and again. Gives its bytes."""
    paths, size = documents_in(corpus), 0

    def copies() -> Iterator[tuple[str, bytes]]:
        nonlocal size
        for copy in count():
            for path in paths:
                if over.is_set():
                    return
                size += len(content := path.read_bytes())
                yield f"copy{copy}/{path.name}", content

    with stack.client() as client:
        client.add_many(copies())
    return size
