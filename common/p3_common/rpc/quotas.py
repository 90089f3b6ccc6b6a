"""How much each caller may ask, so that none can take the service from the others."""

import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from p3_common.errors import BusyError


@dataclass(eq=False)
class Slot:
    cancel: Callable[[], object]
    silent: bool = True
    """Its call has sent no request yet."""


class Quotas:
    """A token bucket and a number of slots for each caller, and a number of slots for all."""

    def __init__(self, per_second: int, at_once: int, all_at_once: int) -> None:
        self._per_second = per_second
        self._at_once = at_once
        self._all_at_once = all_at_once
        self._lock = threading.Lock()
        self._held: dict[str, list[Slot]] = defaultdict(list)
        self.running = 0
        self._buckets: dict[str, tuple[float, float]] = {}

    @contextmanager
    def admit(self, caller_id: str, slot: Slot) -> Iterator[None]:
        with self._lock:
            now = time.monotonic()
            tokens, filled = self._buckets.get(caller_id, (self._per_second, now))
            tokens = min(self._per_second, tokens + (now - filled) * self._per_second)
            if tokens < 1:
                raise BusyError(
                    f"Over the limit of {self._per_second} requests a second. Slow down."
                )
            held = self._held[caller_id]
            if len(held) >= self._at_once:
                raise BusyError(f"Over the limit of {self._at_once} requests at once. Send fewer.")
            evicted = self._evict_for(len(held)) if self.running >= self._all_at_once else None
            self._buckets[caller_id] = (tokens - 1, now)
            held.append(slot)
            self.running += 1
        try:
            if evicted:
                evicted.cancel()
            yield
        finally:
            with self._lock:
                if slot in held:
                    held.remove(slot)
                    self.running -= 1

    def _evict_for(self, own: int) -> Slot:
        """Take a slot from whoever holds the most: a silent one, or else one past a fair share."""
        greedy = sorted((h for h in self._held.values() if len(h) > own), key=len, reverse=True)
        silent = ((held, slot) for held in greedy for slot in held if slot.silent)
        newest = ((held, held[-1]) for held in greedy if len(held) > own + 1)
        if not (found := next(silent, None) or next(newest, None)):
            raise BusyError("The service is at its limit of requests. Try again shortly.")
        held, slot = found
        held.remove(slot)
        self.running -= 1
        return slot
