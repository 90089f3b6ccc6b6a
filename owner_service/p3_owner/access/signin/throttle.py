"""Makes whoever keeps guessing wrong wait."""

import threading
import time
from collections import OrderedDict
from collections.abc import Hashable

FREE_TRIES = 5
_FIRST_WAIT_SECONDS = 2.0
_REMEMBERED_WAITS = 24


class Throttle:
    """After the free tries, each one doubles the wait for the next, up to `longest` seconds."""

    def __init__(self, longest: float) -> None:
        self._longest = longest
        self._lock = threading.Lock()
        self._tries: OrderedDict[Hashable, tuple[int, float]] = OrderedDict()

    def charge(self, key: Hashable) -> float:
        """Counts a try and gives 0, or else gives the seconds still to wait.

        It is counted before it is judged, so that tries at the same moment gain nothing.
        """
        with self._lock:
            now = time.monotonic()
            self._forget_before(now - _REMEMBERED_WAITS * self._longest)
            count, last = self._tries.get(key, (0, now))
            if count >= FREE_TRIES:
                wait = min(_FIRST_WAIT_SECONDS * 2.0 ** min(count - FREE_TRIES, 32), self._longest)
                if now < last + wait:
                    return last + wait - now
            self._tries[key] = count + 1, now
            self._tries.move_to_end(key)
            return 0

    def clear(self, key: Hashable) -> None:
        with self._lock:
            self._tries.pop(key, None)

    def _forget_before(self, moment: float) -> None:
        while self._tries and next(iter(self._tries.values()))[1] < moment:
            self._tries.popitem(last=False)
