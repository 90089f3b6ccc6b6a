"""Many devices that append all the time, beside a reader."""

import multiprocessing
import random
import statistics
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from itertools import cycle, islice
from pathlib import Path

import psutil

from bench.questions import Question
from bench.speed import tables, timing
from bench.speed.timing import percentile
from bench.stack import Memory, Stack
from p3_client import Client

_DEVICES = 50
_RATE = 300
_TARGET_SECONDS = 2.0
_WINDOWS = 5
_READER_PAUSE = 0.2
_CHECKED_CALLS = 0.05
_RAISES = 5
_RESTING_CORES = 0.1


@dataclass
class _Run:
    delays: list[float]
    """Seconds from each record's making until its append returned."""
    found_after: list[float]
    """For the records that were then searched for: until the search had found them."""
    searches: list[float]
    memory: list[Memory]
    cores: float
    stolen: float
    """The cores that a virtual machine's host gave to others. With many, the run says little."""

    @property
    def p99(self) -> float:
        return max(percentile(self.delays, 99), percentile(self.found_after or [0], 99))


def devices(
    stack: Stack, questions: Sequence[Question], texts: Iterator[str], seconds: float
) -> None:
    """After the steady run, each higher rate is tried for a tenth of its time."""
    with stack.client() as admin:
        stack.p3("compact")  # Or what other parts added would slow the idle search.
        for number in range(_DEVICES):
            profile = stack.home / f"bed{number}.profile"
            admin.add_user(f"bed{number}", ["device"], profile, folders=[f"ward/{number}"])
        asked = cycle(questions)
        idle_seconds = min(24.0, seconds / 2)
        _search(admin, asked, _for(1))
        before = statistics.median(_search(admin, asked, _for(idle_seconds)))
        load = partial(_load, stack, admin, asked, texts)
        run = load(_RATE, seconds)
        _at_rest(stack)
        after = statistics.median(_search(admin, asked, _for(idle_seconds)))
        samples = [window.owner_samples for window in run.memory]
        tables.show(
            f"{_DEVICES} devices, {_RATE} records a second in all, for {seconds:g} s",
            ["Measure", "Value"],
            [
                ["Records", len(run.delays)],
                ["Until searchable, median, s", statistics.median(run.delays)],
                ["Until searchable, p99, s", run.p99],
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


def _listed(values: Iterable[float]) -> str:
    return ", ".join(f"{value:.0f}" for value in values)


def _highest_rate(load: Callable[[int], _Run], first: _Run) -> None:
    """Doubles the rate until it is too high, and then halves the gap."""
    runs, kept, lost, rate = {_RATE: first}, 0, 0, _RATE
    for _ in range(_RAISES + 1):
        run = runs[rate] = runs.get(rate) or load(rate)
        kept, lost = (rate, lost) if run.p99 <= _TARGET_SECONDS else (kept, rate)
        rate = (kept + lost) // 2 if lost else 2 * kept
    rows = [[rate, run.p99, run.cores, run.stolen] for rate, run in sorted(runs.items())]
    title = f"The highest rate tried with a p99 within {_TARGET_SECONDS:g} s: {kept:,} a second"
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
    """The devices have a process of their own, so that they do not delay the reader."""
    shares = [list(islice(texts, round(rate * seconds / _DEVICES))) for _ in range(_DEVICES)]
    services = _at_rest(stack)
    peaks = []
    with (
        ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as far,
        ThreadPoolExecutor(1) as near,
    ):
        far.submit(_send_all, stack.home, [], seconds).result()
        started, used, stolen = time.monotonic(), _cpu_seconds(services), _stolen_seconds()
        sending = far.submit(_send_all, stack.home, shares, seconds)
        searching = near.submit(_search, admin, asked, sending.done)
        for window in range(1, _WINDOWS + 1):
            with stack.watching_memory() as memory:
                time.sleep(max(0.2, started + window * seconds / _WINDOWS - time.monotonic()))
            peaks.append(memory)
        delays, found_after, missed = sending.result()
        lasted = time.monotonic() - started
        used, stolen = _cpu_seconds(services) - used, _stolen_seconds() - stolen
    tables.require_right(missed, "for records that had been acknowledged")
    return _Run(delays, found_after, searching.result(), peaks, used / lasted, stolen / lasted)


def _send_all(
    home: Path, shares: list[list[str]], seconds: float
) -> tuple[list[float], list[float], int]:
    """Records are made on a fixed schedule. Each call takes those that have become due."""
    delays: list[float] = []
    found_after: list[float] = []
    missed: list[str] = []
    tag = f"t{random.getrandbits(32)}"

    def send(number: int, texts: list[str]) -> None:
        chooser, gap, sent = random.Random(number), seconds / len(texts), 0
        start = time.monotonic() + gap * chooser.random()
        with Client.open(home / f"bed{number}.profile") as device:
            while sent < len(texts):
                time.sleep(max(0, start + sent * gap - time.monotonic()))
                due = range(sent, min(len(texts), int((time.monotonic() - start) / gap) + 1))
                marks = [f"{tag}d{number}r{place}" for place in due]
                records = [
                    f"{mark} {texts[place].partition(' ')[2]}"
                    for mark, place in zip(marks, due, strict=True)
                ]
                device.append(f"ward/{number}/monitor", records)
                delays.extend(time.monotonic() - start - place * gap for place in due)
                if marks and chooser.random() < _CHECKED_CALLS:
                    place, mark = chooser.choice(list(zip(due, marks, strict=True)))
                    if len(list(reader.search(mark))) != 1:
                        missed.append(mark)
                    found_after.append(time.monotonic() - start - place * gap)
                sent += len(due)

    with Client.open(home / "admin.profile") as reader, ThreadPoolExecutor(_DEVICES) as pool:
        list(pool.map(send, range(len(shares)), shares))
    return delays, found_after, len(missed)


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
