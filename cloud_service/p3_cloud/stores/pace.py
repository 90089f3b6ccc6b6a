"""What a request to a bucket costs, counted in the bytes that could have come instead."""

import threading

_FIRST_GUESS = 384 << 10
_LEAST, _MOST = 64 << 10, 2 << 20
_TELLING_BYTES = 256 << 10
"""A smaller answer comes in one go with its headers, and says nothing of the link's speed."""
_MEMORY = 0.9


class Pace:
    """Long reads are cheap beside a bucket and dear over a thin link, so this is measured."""

    def __init__(self) -> None:
        self.bytes_a_request = _FIRST_GUESS
        self._lock = threading.Lock()
        self._waited = self._received = self._receiving = self._answers = 0.0

    def note(self, waited: float, size: int, receiving: float) -> None:
        """An answer began after so many seconds, and its bytes took so many more."""
        if size < _TELLING_BYTES:
            return
        with self._lock:
            self._answers = _MEMORY * self._answers + 1
            self._waited = _MEMORY * self._waited + waited
            self._received = _MEMORY * self._received + size
            self._receiving = _MEMORY * self._receiving + max(receiving, 1e-6)
            worth = self._waited / self._answers * self._received / self._receiving
            self.bytes_a_request = min(max(int(worth), _LEAST), _MOST)
