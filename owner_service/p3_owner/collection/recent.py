"""The latest manifest, and those just before it, which running searches may still be using."""

import threading
import time
from collections import OrderedDict
from collections.abc import Callable, Iterable

from p3_common.errors import StaleError
from p3_common.formats.manifest import Manifest
from p3_owner.collection.rows import Row

KEPT_SECONDS = 150.0
"""A trapdoor's life and a search's time limit, and some to spare."""

CHANGED = "The collection has changed since this search began. Search again."


class History:
    def __init__(self, latest: Manifest) -> None:
        self.latest = latest
        self.listeners: list[Callable[[], None]] = []
        """Called after each advance, under locks, so they must only take note."""
        self._lock = threading.Lock()
        self._superseded: OrderedDict[int, tuple[float, Manifest]] = OrderedDict()
        self._vacated: OrderedDict[tuple[bytes, int], tuple[float, str]] = OrderedDict()

    def note_vacated(self, rows: Iterable[Row]) -> None:
        """Remember whose these places were. A search may yet read them, and that is audited."""
        now = time.monotonic()
        with self._lock:
            for row in rows:
                self._vacated[row.segment, row.number] = (now, row.about.shown_name)

    def name_that_was_at(self, segment: bytes, number: int) -> str:
        with self._lock:
            if known := self._vacated.get((segment, number)):
                return known[1]
        raise StaleError(CHANGED)

    def advance(self, manifest: Manifest) -> None:
        with self._lock:
            self._expire()
            self._superseded[self.latest.number] = (time.monotonic(), self.latest)
            self.latest = manifest
        for listener in self.listeners:
            listener()

    def get(self, number: int) -> Manifest:
        with self._lock:
            self._expire()
            if number == self.latest.number:
                return self.latest
            if number in self._superseded:
                return self._superseded[number][1]
        raise StaleError(CHANGED)

    def recent(self) -> list[Manifest]:
        with self._lock:
            self._expire()
            return [*(manifest for _, manifest in self._superseded.values()), self.latest]

    def forget_superseded(self) -> None:
        with self._lock:
            self._superseded.clear()
            self._vacated.clear()

    def _expire(self) -> None:
        cutoff = time.monotonic() - KEPT_SECONDS
        for oldest_first in (self._superseded, self._vacated):
            while oldest_first and next(iter(oldest_first.values()))[0] < cutoff:
                oldest_first.popitem(last=False)
