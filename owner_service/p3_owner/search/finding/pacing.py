"""A deadline for each search, and turns, so that one user's many searches slow no other's."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from p3_common.errors import LimitError
from p3_common.system.turns import Turn, Turns

Checkpoint = Callable[[], None]
"""Call it between the steps of long work. It may wait, or end the work with an error."""

_THREADS_A_USER = 2


class Pacer:
    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._lock = threading.Lock()
        self._turns: dict[str, Turns] = {}

    @contextmanager
    def paced(self, user_id: str, require_wanted: Checkpoint) -> Iterator[Checkpoint]:
        deadline = time.monotonic() + self._seconds
        with self._lock:
            if user_id not in self._turns:
                self._turns[user_id] = Turns(_THREADS_A_USER)

        def checkpoint() -> None:
            turn.pass_if_due()
            require_wanted()
            if time.monotonic() > deadline:
                raise LimitError(
                    f"The search passed its limit of {self._seconds:g} s. Make it narrower, or "
                    "raise the owner's --find-seconds."
                )

        with Turn(self._turns[user_id]) as turn:
            yield checkpoint
