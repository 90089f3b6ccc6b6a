"""The devices themselves. They have a process of their own, so that they delay no reader."""

import multiprocessing
import random
import time
from collections.abc import Iterator
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from bench.speed import tables
from bench.speed.timing import percentile
from bench.stack import Stack
from p3_client import Client

DEVICES = 50
RATE = 300
TARGET_SECONDS = 2.0
FOLDER = "ward"
_CHECKED_CALLS = 0.05


@dataclass(frozen=True)
class Sent:
    delays: list[float]
    """Seconds from each record's making until its append returned."""
    found_after: list[float]
    """For the records that were then searched for: until the search had found them."""
    missed: int

    @property
    def p99(self) -> float:
        return max(percentile(self.delays, 99), percentile(self.found_after or [0], 99))


def enrol(stack: Stack, admin: Client) -> None:
    for number in range(DEVICES):
        profile = stack.home / f"bed{number}.profile"
        admin.add_user(f"bed{number}", ["device"], profile, folders=[f"{FOLDER}/{number}"])


@contextmanager
def sending(
    stack: Stack, texts: Iterator[str], rate: int, seconds: float
) -> Iterator[Future[Sent]]:
    """They start with the block, and its end waits for them."""
    shares = [list(islice(texts, round(rate * seconds / DEVICES))) for _ in range(DEVICES)]
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as far:
        far.submit(_send_all, stack.home, [], seconds).result()
        yield (sent := far.submit(_send_all, stack.home, shares, seconds))
        tables.require_right(sent.result().missed, "for records that had been acknowledged")


def _send_all(home: Path, shares: list[list[str]], seconds: float) -> Sent:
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
                device.append(f"{FOLDER}/{number}/monitor", records)
                delays.extend(time.monotonic() - start - place * gap for place in due)
                if marks and chooser.random() < _CHECKED_CALLS:
                    place, mark = chooser.choice(list(zip(due, marks, strict=True)))
                    if len(list(reader.search(mark))) != 1:
                        missed.append(mark)
                    found_after.append(time.monotonic() - start - place * gap)
                sent += len(due)

    with Client.open(home / "admin.profile") as reader, ThreadPoolExecutor(DEVICES) as pool:
        list(pool.map(send, range(len(shares)), shares))
    return Sent(delays, found_after, len(missed))
