"""Bounds the memory of the builds that run side by side."""

import threading
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager


class Room:
    """Builds enter in the order of arrival. One that is heavier than the room has it alone."""

    def __init__(self, size: int) -> None:
        self._size = self._free = size
        self._line: deque[object] = deque()
        self._state = threading.Condition()

    @contextmanager
    def taken(self, weight: int) -> Iterator[None]:
        weight, turn = min(weight, self._size), object()
        with self._state:
            self._line.append(turn)
            self._state.wait_for(lambda: self._line[0] is turn and weight <= self._free)
            self._line.popleft()
            self._free -= weight
            self._state.notify_all()
        try:
            yield
        finally:
            with self._state:
                self._free += weight
                self._state.notify_all()
