"""Shares one user's cores among the threads that search for that user."""

import threading
import time
from collections import deque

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


class Turn:
    """One thread's hold on a core."""

    def __init__(self, turns: Turns) -> None:
        self._turns = turns
        self._ends = 0.0

    def __enter__(self) -> "Turn":
        self._turns.take()
        self._ends = time.monotonic() + _TURN_SECONDS
        return self

    def __exit__(self, *_: object) -> None:
        self._turns.give()

    def pass_if_due(self) -> None:
        if time.monotonic() > self._ends:
            self.__exit__()
            self.__enter__()
