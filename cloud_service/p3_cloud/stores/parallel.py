"""Overlaps the waits of many requests."""

from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Executor

from p3_cloud.stores.base import Result, T

AT_ONCE = 32
"""For one caller. A pool should have threads for several, so that none holds up the others."""


def in_parallel(
    pool: Executor, function: Callable[[T], Result], items: Sequence[T]
) -> list[Result]:
    """The caller works too and waits for no idle helper, so calls may nest in a full pool."""
    waiting = deque(range(len(items)))
    results: dict[int, Result] = {}

    def work_through() -> None:
        try:
            while (place := _next(waiting)) is not None:
                results[place] = function(items[place])
        finally:
            waiting.clear()  # After a failure, the other threads stop too.

    helpers = [pool.submit(work_through) for _ in range(min(len(items), AT_ONCE) - 1)]
    work_through()
    for helper in helpers:
        if not helper.cancel():
            helper.result()
    return [results[place] for place in range(len(items))]


def _next(waiting: deque[int]) -> int | None:
    try:
        return waiting.popleft()
    except IndexError:
        return None
