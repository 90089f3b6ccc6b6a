"""Runs searches on this machine's cores, in turns, so that no user can take them all."""

import threading
import time
from collections import defaultdict, deque
from concurrent.futures import ThreadPoolExecutor

from p3_cloud.archive.segments import OpenSegments
from p3_cloud.search.evaluation import search_segment
from p3_cloud.search.running import Search
from p3_common.evaluation import SegmentTask
from p3_common.rpc.server import MAX_CALLS
from p3_common.schemes.base import Work
from p3_common.system.machine import cores

_TURN_SECONDS = 0.02


class Turns:
    """A semaphore that serves its waiters in order, which threading.Semaphore does not."""

    def __init__(self, count: int) -> None:
        self._free = count
        self._lock = threading.Lock()
        self._waiting: deque[threading.Event] = deque()

    def take(self) -> None:
        with self._lock:
            if self._free:
                self._free -= 1
                return
            self._waiting.append(granted := threading.Event())
        granted.wait()

    def give(self) -> None:
        with self._lock:
            if self._waiting:
                self._waiting.popleft().set()
            else:
                self._free += 1


class ThreadSearcher:
    """However many searches a user starts, they share `width` turns: by default, one a core."""

    def __init__(self, segments: OpenSegments, width: int | None = None) -> None:
        self._segments = segments
        self._width = width or cores()
        self._pool = ThreadPoolExecutor(MAX_CALLS * self._width, "search")
        self._lock = threading.Lock()
        self._turns: dict[str, Turns] = defaultdict(lambda: Turns(self._width))

    def start(self, search: Search) -> None:
        with self._lock:
            turns = self._turns[search.user_id]
        waiting = deque(search.tasks)
        for _ in range(min(self._width, len(waiting))):
            self._pool.submit(self._work_through, search, waiting, turns)

    def close(self) -> None:
        self._pool.shutdown(wait=False, cancel_futures=True)

    def _work_through(self, search: Search, waiting: deque[SegmentTask], turns: Turns) -> None:
        turns.take()
        turn_ends = time.monotonic() + _TURN_SECONDS

        def checkpoint() -> None:
            nonlocal turn_ends
            if time.monotonic() > turn_ends:
                turns.give()
                turns.take()
                turn_ends = time.monotonic() + _TURN_SECONDS
            search.require_running()

        work = Work(checkpoint)
        search.count(work)
        try:
            while task := _next(waiting):
                checkpoint()
                for numbers in search_segment(self._segments, task, work):
                    search.found(task, numbers)
                search.task_ended()
        except Exception as error:
            search.task_ended(error)
        finally:
            turns.give()


def _next(waiting: deque[SegmentTask]) -> SegmentTask | None:
    try:
        return waiting.popleft()
    except IndexError:
        return None
