"""Records that have arrived, and wait to share a commit."""

import threading
import time
from typing import Generic, TypeVar

from p3_common.rpc.limits import APPEND_RECORDS

T = TypeVar("T")

_MOST_BYTES = 32 << 20
# A commit costs as much as some hundred records, so a busy source gets only two a second.
_SPACING = 0.5
# A source that falls silent may be waiting for the commit.
_SILENCE = 0.1
_IDLE = 0.2


class Inbox(Generic[T]):
    """One thread puts, and another takes. `enough` items are taken without delay."""

    def __init__(self, enough: int = APPEND_RECORDS) -> None:
        self.enough = enough
        self.closed = False
        self._state = threading.Condition()
        self._items: dict[object, T] = {}
        self._bytes = 0
        self._last_put = self._last_taken = -_SPACING

    def put(self, key: object, item: T, size: int) -> None:
        """Waits while the inbox is full. The item supersedes one with the same key."""
        with self._state:
            self._state.wait_for(lambda: self.closed or not self._is_full())
            if self._items.pop(key, None) is None:
                self._bytes += size
            self._items[key] = item
            self._last_put = time.monotonic()
            if len(self._items) in (1, self.enough) or self._is_full():
                self._state.notify_all()

    def take(self) -> list[T]:
        """In the order of arrival. After a moment without any, it gives none."""
        with self._state:
            self._state.wait_for(lambda: self._items or self.closed, _IDLE)
            while 0 < len(self._items) < self.enough and not (self.closed or self._is_full()):
                due = min(self._last_taken + _SPACING, self._last_put + _SILENCE)
                if due <= time.monotonic():
                    break
                self._state.wait(due - time.monotonic())
            taken, self._items, self._bytes = list(self._items.values()), {}, 0
            if taken:
                self._last_taken = time.monotonic()
            self._state.notify_all()
            return taken

    def close(self) -> None:
        with self._state:
            self.closed = True
            self._state.notify_all()

    def _is_full(self) -> bool:
        return len(self._items) >= APPEND_RECORDS or self._bytes >= _MOST_BYTES
