"""Random powers of g2, made between searches. All but one τ of each run is such a power."""

import os
import threading

from p3_common.kernel import Kernel
from p3_common.kernel.interface import G2_BYTES
from p3_common.schemes.hardened.keys import fresh_scalars, pack_scalars

Power = tuple[int, bytes]
"""A secret exponent e, and g2 ^ e."""

_MOST = 512
_PAUSE_SECONDS = 0.05
"""Before a refill, so that the search which ran the stock low is likely to be over."""


class Stock:
    def __init__(self, kernel: Kernel) -> None:
        self._kernel = kernel
        self._lock = threading.Lock()
        self._powers: list[Power] = []
        self._process = os.getpid()
        self._wanted = 0
        self._is_refilling = False

    def take(self, count: int) -> list[Power]:
        """No power is ever given twice, not even to a fork of this process."""
        if os.getpid() != self._process:
            return self._made(count)
        with self._lock:
            taken = [self._powers.pop() for _ in range(min(count, len(self._powers)))]
            self._wanted = min(self._wanted + count, _MOST)
            if 2 * len(self._powers) < self._wanted and not self._is_refilling:
                self._is_refilling = True
                timer = threading.Timer(_PAUSE_SECONDS, self._refill)
                timer.daemon = True
                timer.start()
        return taken if len(taken) == count else taken + self._made(count - len(taken))

    def _refill(self) -> None:
        try:
            made = self._made(self._wanted - len(self._powers))
            with self._lock:
                self._powers += made
        finally:
            self._is_refilling = False

    def _made(self, count: int) -> list[Power]:
        exponents = fresh_scalars(count)
        return list(zip(exponents, g2_powers(self._kernel, exponents), strict=True))


def g2_powers(kernel: Kernel, exponents: list[int]) -> list[bytes]:
    packed = kernel.g2_powers(pack_scalars(exponents))
    return [packed[at : at + G2_BYTES] for at in range(0, len(packed), G2_BYTES)]
