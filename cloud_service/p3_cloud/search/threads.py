"""Runs searches on this machine's cores, in turns, so that no user can take them all."""

import threading
import time
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import NamedTuple

from p3_cloud.archive.segments import OpenSegments
from p3_cloud.search.evaluation import search_segment
from p3_cloud.search.running import Search
from p3_common.evaluation import SegmentTask
from p3_common.rpc.server import MAX_CALLS
from p3_common.schemes.base import Work
from p3_common.schemes.claims import Claims
from p3_common.system.machine import cores
from p3_common.system.turns import Turn, Turns

_OPENING_SECONDS = 0.02
"""How long the calling thread goes on reading lists, which spares most searches a hand-over."""


class _Job(NamedTuple):
    task: SegmentTask
    work: Work
    batches: Iterator[list[int]]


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
        crew = _Crew(search, turns, self._pool, self._width)
        jobs = (self._job(search, task) for task in search.tasks)
        if not self._segments.are_remote:
            crew.open(jobs)
        for job in jobs:
            crew.hand_over(job)

    def close(self) -> None:
        self._pool.shutdown(wait=False, cancel_futures=True)

    def _job(self, search: Search, task: SegmentTask) -> _Job:
        search.count(work := Work())
        return _Job(task, work, search_segment(self._segments, task, work))


class _Crew:
    """The threads of one search."""

    def __init__(self, search: Search, turns: Turns, pool: Executor, width: int) -> None:
        self._search = search
        self._turns = turns
        self._pool = pool
        self._lock = threading.Lock()
        self._waiting: deque[_Job] = deque()
        self._spare_threads = width

    def open(self, jobs: Iterator[_Job]) -> None:
        """Do the quick part of some jobs on the calling thread. Most segments need no more."""
        search, until = self._search, time.monotonic() + _OPENING_SECONDS
        claims, light = Claims(), []
        with self._working() as checkpoint:
            while time.monotonic() < until and (job := next(jobs, None)):
                job.work.checkpoint, job.work.claims = checkpoint, claims
                if (numbers := next(job.batches, None)) is None:
                    search.task_ended()
                    continue
                search.found(job.task, numbers)
                if job.work.proposed:
                    search.proposed.append((job.task.entry, list(job.work.proposed)))
                if job.work.is_light:
                    light.append(job)
                else:
                    job.work.claims = Claims()
                    self.hand_over(job)
        if light:
            search.left_to_caller = partial(self._finish, light)

    def hand_over(self, job: _Job) -> None:
        with self._lock:
            self._waiting.append(job)
            if self._spare_threads:
                self._spare_threads -= 1
                self._pool.submit(self._finish, iter(self._next, None))

    def _finish(self, jobs: Iterable[_Job]) -> None:
        with self._working() as checkpoint:
            for job in jobs:
                job.work.checkpoint = checkpoint
                checkpoint()
                for numbers in job.batches:
                    self._search.found(job.task, numbers)
                self._search.task_ended()

    def _next(self) -> _Job | None:
        with self._lock:
            if self._waiting:
                return self._waiting.popleft()
            self._spare_threads += 1
            return None

    @contextmanager
    def _working(self) -> Iterator[Callable[[], None]]:
        def checkpoint() -> None:
            turn.pass_if_due()
            self._search.require_running()

        try:
            with Turn(self._turns) as turn:
                yield checkpoint
        except Exception as error:
            self._search.task_ended(error)
