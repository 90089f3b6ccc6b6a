"""The order of changes, and the time that the owner believes. Neither jumps with the clock."""

import logging
import threading
import time

from p3_common.process import logs
from p3_owner.storage.catalog import Catalog

_CATCHING_UP = 12
"""How many times faster than real time the owner follows a clock that is ahead."""
_TOLERATED_SECONDS = 300
_LONG_STOP_SECONDS = 14 * 86400
"""After a shorter stop, nobody is told that the trash has yet to catch up."""


class Clock:
    def __init__(self, catalog: Catalog) -> None:
        self._catalog = catalog
        self._lock = threading.Lock()
        self._last_stamp: int = catalog.fact("last_stamp") or 0
        self._believed: float = catalog.fact("believed_time") or time.time()
        self._steady = max(time.time(), self._believed)
        self._ticked = _running()
        self._has_warned = False

    def now(self) -> int:
        """In Unix microseconds: the clock, without the jumps that the owner has seen."""
        self.warning()
        return int(self._steady * 1e6)

    def believed(self) -> float:
        """In Unix seconds. The trash ages by it. The time of a stop counts only gradually."""
        self.warning()
        return self._believed

    def stamp(self) -> int:
        """Above every earlier one, also across restarts and recoveries."""
        now = self.now()
        with self._lock:
            self._last_stamp = max(now, self._last_stamp + 1)
            return self._last_stamp

    def witness(self, stamp: int) -> None:
        with self._lock:
            self._last_stamp = max(self._last_stamp, stamp)

    def record(self) -> None:
        self._catalog.set_fact("last_stamp", self._last_stamp)
        self._catalog.set_fact("believed_time", self.believed())

    def warning(self) -> str | None:
        """Lets time pass, and says so if the clock cannot be believed."""
        with self._lock:
            wall, before, self._ticked = time.time(), self._ticked, _running()
            passed = max(*(now - then for now, then in zip(self._ticked, before, strict=True)), 0)
            self._steady = min(_towards(self._steady, wall, passed), max(wall, self._believed))
            self._believed = _towards(self._believed, wall, passed)
            self._steady = max(self._steady, self._believed)
            gap = wall - self._believed
            is_off = abs(wall - self._steady) > _TOLERATED_SECONDS or gap > _LONG_STOP_SECONDS
            is_news, self._has_warned = is_off and not self._has_warned, is_off
        if not is_off:
            return None
        span = (
            f"{abs(gap) / 86400:.0f} days" if abs(gap) > 172800 else f"{abs(gap) / 3600:.1f} hours"
        )
        warning = (
            f"The owner's clock has jumped {span} {'ahead' if gap > 0 else 'back'}"
            f"{', or the owner was stopped for that long' * (gap > 0)}. If it is wrong, set it "
            "right. The trash follows it only gradually."
        )
        if is_news:
            logs.event(warning, logging.WARNING)
        return warning


def _towards(value: float, target: float, passed: float) -> float:
    return min(max(target, value + passed / 2), value + passed * _CATCHING_UP)


def _running() -> tuple[float, float]:
    """Clocks that nobody sets. Linux has one that also runs while the machine sleeps."""
    since_boot = getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC)
    return time.monotonic(), time.clock_gettime(since_boot)
