"""Wall time, and the CPU time that still means something on a busy machine."""

import multiprocessing
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import psutil


@dataclass
class Clock:
    """Adds up the time spent in its `running` blocks, in seconds."""

    wall: float = 0.0
    cpu: float = 0.0
    """Of this process and its workers."""

    @contextmanager
    def running(self) -> Iterator[None]:
        workers, own, wall = _workers_cpu(), time.process_time(), time.perf_counter()
        yield
        self.wall += time.perf_counter() - wall
        self.cpu += time.process_time() - own
        self.cpu += _workers_cpu() - workers


def _workers_cpu() -> float:
    times = (psutil.Process(child.pid).cpu_times() for child in multiprocessing.active_children())
    return sum(spent.user + spent.system for spent in times)
