"""The devices beside a reader, at a steady rate and then at higher ones."""

import statistics
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial
from itertools import cycle
from pathlib import Path

import psutil

from bench.questions import Question
from bench.speed import tables, timing
from bench.speed.devices import crowded, followers, senders
from bench.speed.devices.senders import DEVICES, RATE, TARGET_SECONDS, Sent
from bench.stack import Memory, Stack
from p3_client import Client

_WINDOWS = 5
_READER_PAUSE = 0.2
_RAISES = 5
_RESTING_CORES = 0.1


@dataclass
class _Run:
    sent: Sent
    searches: list[float]
    memory: list[Memory]
    cores: float
    stolen: float
    """The cores that a virtual machine's host gave to others. With many, the run says little."""


def measure(
    stack: Stack, corpus: Path, questions: Sequence[Question], texts: Iterator[str], seconds: float
) -> None:
    """After the steady run, each higher rate is tried for a tenth of its time.

    The large add comes last, since its copies of the corpus change the answers.
    """
    with stack.client() as admin:
        stack.p3("compact")  # Or what other parts added would slow the idle search.
        senders.enrol(stack, admin)
        asked = cycle(questions)
        idle_seconds = min(24.0, seconds / 2)
        _search(admin, asked, _for(1))
        before = statistics.median(_search(admin, asked, _for(idle_seconds)))
        load = partial(_load, stack, admin, asked, texts)
        first_record = datetime.now(UTC)
        run = load(RATE, seconds)
        _at_rest(stack)
        after = statistics.median(_search(admin, asked, _for(idle_seconds)))
        samples = [window.owner_samples for window in run.memory]
        tables.show(
            f"{DEVICES} devices, {RATE} records a second in all, for {seconds:g} s",
            ["Measure", "Value"],
            [
                ["Records", len(run.sent.delays)],
                ["Until searchable, median, s", statistics.median(run.sent.delays)],
                ["Until searchable, p99, s", run.sent.p99],
                ["Median search: idle before, ms", before],
                ["Meanwhile, ms", statistics.median(run.searches)],
                ["Idle after, ms", after],
                ["Owner's lowest by fifth, MiB", _listed(map(min, samples))],
                ["Owner's median by fifth, MiB", _listed(map(statistics.median, samples))],
                ["Owner's peak by fifth, MiB", _listed(peak.owner for peak in run.memory)],
                ["Cloud's peak by fifth, MiB", _listed(peak.cloud for peak in run.memory)],
                ["Cores that both services used", run.cores],
                ["Cores that the host withheld", run.stolen],
                ["Segments after", stack.status()["segments"]],
            ],
        )
        _highest_rate(partial(load, seconds=max(4.0, seconds / 10)), run)
        _at_rest(stack)
        followers.measure(stack, texts, max(10.0, seconds / 5))
        _at_rest(stack)
        crowded.measure(stack, corpus, texts, max(20.0, seconds / 2), first_record)


def _listed(values: Iterable[float]) -> str:
    return ", ".join(f"{value:.0f}" for value in values)


def _highest_rate(load: Callable[[int], _Run], first: _Run) -> None:
    """Doubles the rate until it is too high, and then halves the gap."""
    runs, kept, lost, rate = {RATE: first}, 0, 0, RATE
    for _ in range(_RAISES + 1):
        run = runs[rate] = runs.get(rate) or load(rate)
        kept, lost = (rate, lost) if run.sent.p99 <= TARGET_SECONDS else (kept, rate)
        rate = (kept + lost) // 2 if lost else 2 * kept
    rows = [[rate, run.sent.p99, run.cores, run.stolen] for rate, run in sorted(runs.items())]
    title = f"The highest rate tried with a p99 within {TARGET_SECONDS:g} s: {kept:,} a second"
    header = ["Records a second", "Until searchable, p99, s", "Cores", "Withheld by the host"]
    tables.show(title, header, rows)


def _load(
    stack: Stack,
    admin: Client,
    asked: Iterator[Question],
    texts: Iterator[str],
    rate: int,
    seconds: float,
) -> _Run:
    services = _at_rest(stack)
    peaks = []
    with senders.sending(stack, texts, rate, seconds) as sending, ThreadPoolExecutor(1) as near:
        started, used, stolen = time.monotonic(), _cpu_seconds(services), _stolen_seconds()
        searching = near.submit(_search, admin, asked, sending.done)
        for window in range(1, _WINDOWS + 1):
            with stack.watching_memory() as memory:
                time.sleep(max(0.2, started + window * seconds / _WINDOWS - time.monotonic()))
            peaks.append(memory)
        sent = sending.result()
        lasted = time.monotonic() - started
        used, stolen = _cpu_seconds(services) - used, _stolen_seconds() - stolen
    return _Run(sent, searching.result(), peaks, used / lasted, stolen / lasted)


def _search(client: Client, asked: Iterator[Question], is_over: Callable[[], bool]) -> list[float]:
    times = []
    while not is_over():
        _, whole, right = timing.once(timing.names_from(client), next(asked))
        tables.require_right(not right, "beside the devices")
        times.append(whole)
        time.sleep(_READER_PAUSE)
    return times


def _for(seconds: float) -> Callable[[], bool]:
    end = time.monotonic() + seconds
    return lambda: time.monotonic() > end


def _at_rest(stack: Stack) -> list[psutil.Process]:
    """The services, once they have done the merges that an earlier load left over."""
    services = [stack.process("owner"), stack.process("cloud")]
    while True:
        used = _cpu_seconds(services)
        time.sleep(1)
        if _cpu_seconds(services) - used < _RESTING_CORES:
            return services


def _cpu_seconds(processes: Sequence[psutil.Process]) -> float:
    """With that of their children, running or ended."""
    running = [child for process in processes for child in process.children(recursive=True)]
    return sum(sum(process.cpu_times()[:4]) for process in (*processes, *running))


def _stolen_seconds() -> float:
    return getattr(psutil.cpu_times(), "steal", 0.0)
