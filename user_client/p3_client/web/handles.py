"""Random stand-ins for phrases and names, which must never be part of an address."""

import secrets
import threading
from collections import OrderedDict
from collections.abc import Hashable
from typing import TypeVar

T = TypeVar("T")


class ForgottenError(Exception):
    """A handle stands for nothing, or no longer does."""


class Handles:
    """They live in memory only. Past `most`, the one that was unused for longest is forgotten."""

    def __init__(self, most: int = 100_000) -> None:
        self._most = most
        self._lock = threading.Lock()
        self._values: OrderedDict[str, Hashable] = OrderedDict()
        self._handles: dict[Hashable, str] = {}

    def of(self, value: Hashable) -> str:
        with self._lock:
            handle = self._handles.setdefault(value, secrets.token_hex(8))
            self._values[handle] = value
            self._values.move_to_end(handle)
            if len(self._values) > self._most:
                del self._handles[self._values.popitem(last=False)[1]]
            return handle

    def value(self, handle: str, kind: type[T]) -> T:
        with self._lock:
            value = self._values.get(handle)
            if not isinstance(value, kind):
                raise ForgottenError
            self._values.move_to_end(handle)
            return value
