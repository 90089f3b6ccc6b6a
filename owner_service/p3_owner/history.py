"""The latest manifest, and those just before it, which running searches may still be using."""

import threading
import time
from collections import OrderedDict

from p3_common.errors import StaleError
from p3_common.manifest import Manifest

KEPT_SECONDS = 150.0
"""A trapdoor's life and a search's time limit, and some to spare."""


class History:
    def __init__(self, latest: Manifest) -> None:
        self.latest = latest
        self._lock = threading.Lock()
        self._superseded: OrderedDict[int, tuple[float, Manifest]] = OrderedDict()

    def advance(self, manifest: Manifest) -> None:
        with self._lock:
            self._expire()
            self._superseded[self.latest.number] = (time.monotonic(), self.latest)
            self.latest = manifest

    def get(self, number: int) -> Manifest:
        with self._lock:
            self._expire()
            if number == self.latest.number:
                return self.latest
            if number in self._superseded:
                return self._superseded[number][1]
        raise StaleError("The collection has changed since this search began. Search again.")

    def recent(self) -> list[Manifest]:
        with self._lock:
            self._expire()
            return [*(manifest for _, manifest in self._superseded.values()), self.latest]

    def forget_superseded(self) -> None:
        with self._lock:
            self._superseded.clear()

    def _expire(self) -> None:
        cutoff = time.monotonic() - KEPT_SECONDS
        while self._superseded and next(iter(self._superseded.values()))[0] < cutoff:
            self._superseded.popitem(last=False)
