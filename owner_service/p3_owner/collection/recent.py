"""The latest manifest, and those just before it, which running searches may still be using."""

import threading
import time
from array import array
from bisect import bisect_left
from collections import OrderedDict, defaultdict, deque
from collections.abc import Callable, Iterable, Mapping
from itertools import accumulate

from p3_common.errors import StaleError
from p3_common.formats.manifest import Manifest
from p3_owner.collection.rows import About, Place

KEPT_SECONDS = 150.0
"""A trapdoor's life and a search's time limit, and some to spare."""

CHANGED = "The collection has changed since this search began. Search again."


class _Names:
    """Packed, since a merge's names would otherwise keep all its memory from being given back."""

    def __init__(self, names: Mapping[int, str]) -> None:
        self._numbers = array("L", sorted(names))
        ordered = [names[number] for number in self._numbers]
        self._bounds = array("Q", accumulate(map(len, ordered), initial=0))
        self._joined = "".join(ordered)

    def at(self, number: int) -> str | None:
        place = bisect_left(self._numbers, number)
        if number not in self._numbers[place : place + 1]:
            return None
        return self._joined[self._bounds[place] : self._bounds[place + 1]]


class Occupants:
    """The names at places that a commit empties, or that rows have yet to move to.

    The catalog cannot tell them, but a search may read those places, and that is audited.
    """

    def __init__(self, documents: Iterable[tuple[Place, About]]) -> None:
        by_segment: dict[bytes, dict[int, str]] = defaultdict(dict)
        for (segment, number), about in documents:
            by_segment[segment][number] = about.shown_name
        self.names = {segment: _Names(own) for segment, own in by_segment.items()}


class History:
    def __init__(self, latest: Manifest) -> None:
        self.latest = latest
        self.listeners: list[Callable[[], None]] = []
        """Called after each advance, under locks, so they must only take note."""
        self._lock = threading.Lock()
        self._superseded: OrderedDict[int, tuple[float, Manifest]] = OrderedDict()
        self._occupants: dict[bytes, deque[_Names]] = {}
        self._noted: deque[tuple[float, bytes]] = deque()

    def note(self, occupants: Occupants) -> None:
        with self._lock:
            for segment, names in occupants.names.items():
                self._occupants.setdefault(segment, deque()).append(names)
                self._noted.append((time.monotonic(), segment))

    def name_at(self, segment: bytes, number: int) -> str | None:
        with self._lock:
            found = (names.at(number) for names in self._occupants.get(segment, ()))
            return next(filter(None, found), None)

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
            self._occupants.clear()
            self._noted.clear()

    def _expire(self) -> None:
        cutoff = time.monotonic() - KEPT_SECONDS
        while self._superseded and next(iter(self._superseded.values()))[0] < cutoff:
            self._superseded.popitem(last=False)
        while self._noted and self._noted[0][0] < cutoff:
            _, segment = self._noted.popleft()
            self._occupants[segment].popleft()
            if not self._occupants[segment]:
                del self._occupants[segment]
