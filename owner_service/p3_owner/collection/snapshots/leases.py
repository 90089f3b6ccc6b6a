"""Which snapshots may still be read. They are the collector's roots."""

import threading
import time
from collections import Counter, deque
from collections.abc import Iterator
from contextlib import contextmanager

from p3_owner.collection.snapshots.snapshot import Snapshot

LEASE_SECONDS = 150.0
"""A trapdoor's life and a search's time limit, and some to spare."""


class Leases:
    def __init__(self, current: Snapshot) -> None:
        self.current = current
        self.horizon = current.point.sequence
        """The lease of every snapshot before this sequence number has ended."""
        self._lock = threading.Lock()
        self._superseded: deque[tuple[float, Snapshot]] = deque()
        self._held: Counter[Snapshot] = Counter()

    def advance(self, snapshot: Snapshot) -> None:
        with self._lock:
            self._superseded.append((time.monotonic() + LEASE_SECONDS, self.current))
            self.current = snapshot
            self._expire()

    def recent(self) -> list[Snapshot]:
        """Those that a search may come back to, oldest first."""
        with self._lock:
            self._expire()
            return [*(snapshot for _, snapshot in self._superseded), self.current]

    @contextmanager
    def holding(self) -> Iterator[Snapshot]:
        with self._lock:
            self._held[snapshot := self.current] += 1
        try:
            yield snapshot
        finally:
            with self._lock:
                self._held -= Counter([snapshot])

    def roots(self) -> set[bytes]:
        """The segments that must stay. A holder keeps its own even after a revocation."""
        with self._lock:
            self._expire()
            leased = [*self._held, *(each for _, each in self._superseded), self.current]
        return set().union(*(snapshot.segments for snapshot in leased))

    def revoke(self) -> None:
        """End the lease of all but the current one."""
        with self._lock:
            self._superseded.clear()
            self.horizon = self.current.point.sequence

    def _expire(self) -> None:
        while self._superseded and self._superseded[0][0] < time.monotonic():
            self._superseded.popleft()
        oldest = self._superseded[0][1] if self._superseded else self.current
        self.horizon = max(self.horizon, min(s.point.sequence for s in (oldest, *self._held)))
