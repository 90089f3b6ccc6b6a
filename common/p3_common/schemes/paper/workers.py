"""All cores for large jobs. gmpy2 holds the GIL, so they are processes, started on first use."""

import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from typing import TypeVar

from p3_common.errors import UnavailableError
from p3_common.system.machine import cores

Job = TypeVar("Job")
Result = TypeVar("Result")

_WORTH_STARTING_SECONDS = 2.0
_WORTH_SHARING_SECONDS = 0.1
_CHECKPOINT_SECONDS = 0.025

_lock = threading.Lock()
_pool: ProcessPoolExecutor | None = None


def workers_for(seconds: float) -> int:
    """How many processes should share a job of about that length. 1 means the caller alone."""
    worthwhile = _WORTH_STARTING_SECONDS if _pool is None else _WORTH_SHARING_SECONDS
    if seconds < worthwhile or multiprocessing.current_process().daemon:  # It may have no children.
        return 1
    return cores()


def run_all(
    function: Callable[[Job], Result],
    jobs: Iterable[Job],
    workers: int,
    checkpoint: Callable[[], None] = lambda: None,
) -> list[Result]:
    """The results in order. Few jobs are queued at once, so that callers take turns."""
    results = []
    if workers == 1:
        for job in jobs:
            checkpoint()
            results.append(function(job))
        return results
    pool = _shared_pool()
    running: deque[Future[Result]] = deque()
    try:
        for job in jobs:
            running.append(pool.submit(function, job))
            if len(running) > 2 * workers:
                results.append(_first_result(running, checkpoint))
        while running:
            results.append(_first_result(running, checkpoint))
    except BrokenProcessPool as error:
        _forget(pool)
        raise UnavailableError(
            "A worker process ended early, perhaps for lack of memory. Try again."
        ) from error
    finally:
        for future in running:
            future.cancel()
    return results


def _first_result(running: deque[Future[Result]], checkpoint: Callable[[], None]) -> Result:
    checkpoint()
    while not wait([running[0]], _CHECKPOINT_SECONDS).done:
        checkpoint()
    return running.popleft().result()


def _shared_pool() -> ProcessPoolExecutor:
    global _pool
    with _lock:
        if _pool is None:
            # A fork is unsafe once gRPC has started its threads.
            context = multiprocessing.get_context("spawn")
            _pool = ProcessPoolExecutor(cores(), context, initializer=_follow_parent)
        return _pool


def _forget(broken: ProcessPoolExecutor) -> None:
    global _pool
    with _lock:
        if _pool is broken:
            _pool = None


def _follow_parent() -> None:
    """Leave Ctrl-C to the parent, and exit when it does, even if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def exit_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=exit_with_parent, daemon=True).start()
