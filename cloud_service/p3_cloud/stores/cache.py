"""One memory budget for what is kept of remote segments: their pages and their tables."""

import math
import threading
from collections import OrderedDict
from collections.abc import Hashable, Iterable
from typing import Any

_ENTRY_BYTES = 256  # What Python spends on an entry, beside its value.


class Cache:
    """Drops what was used least recently. Values that were only read ahead go first."""

    def __init__(self, capacity: float = math.inf) -> None:
        self.size = 0
        self._capacity = capacity
        self._lock = threading.Lock()
        self._entries: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()

    def get(self, key: Hashable) -> Any:
        return self.get_many([key])[0]

    def peek(self, key: Hashable) -> Any:
        """As `get`, but the value does not count as used."""
        with self._lock:
            return self._entries.get(key, (None,))[0]

    def get_many(self, keys: Iterable[Hashable]) -> list[Any]:
        """Each key's value, or None."""
        values = []
        with self._lock:
            for key in keys:
                if entry := self._entries.get(key):
                    self._entries.move_to_end(key)
                values.append(entry and entry[0])
        return values

    def put(self, key: Hashable, value: object, size: int) -> None:
        size += _ENTRY_BYTES
        with self._lock:
            self._remove(key)
            if size > self._capacity:
                return
            while self.size + size > self._capacity:
                self._remove(next(iter(self._entries)))
            self._entries[key] = value, size
            self.size += size

    def offer(self, key: Hashable, value: object, size: int) -> bool:
        """Keep a value that may never be wanted, if that pushes nothing out. Says if it is kept."""
        size += _ENTRY_BYTES
        with self._lock:
            if key not in self._entries and self.size + size <= self._capacity:
                self._entries[key] = value, size
                self._entries.move_to_end(key, last=False)
                self.size += size
            return key in self._entries

    def drop_all(self, owner: object) -> None:
        """Every value whose key is a pair that starts with this."""
        with self._lock:
            for key in [k for k in self._entries if isinstance(k, tuple) and k[0] is owner]:
                self._remove(key)

    def drop(self, keys: Iterable[Hashable]) -> None:
        with self._lock:
            for key in keys:
                self._remove(key)

    def _remove(self, key: Hashable) -> None:
        if entry := self._entries.pop(key, None):
            self.size -= entry[1]
