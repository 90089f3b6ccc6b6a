"""Waits out an owner or a cloud that is down."""

import logging
import math
import threading
import time
from collections.abc import Callable
from typing import TypeVar

from p3_common.errors import AccessError, InputError, P3Error
from p3_common.process import logs

T = TypeVar("T")

_LONGEST_PAUSE = 3.0
_REMINDER_SECONDS = 300.0


class StoppedError(Exception):
    """The feed was told to stop before the services came back."""


def _log(error: P3Error | None) -> None:
    if error:
        logs.event("cannot store, and will keep trying", logging.WARNING, cause=str(error))
    else:
        logs.event("storing again")


def outlasting(
    work: Callable[[], T],
    stop: threading.Event,
    seconds: float = math.inf,
    tell: Callable[[P3Error | None], None] = _log,
) -> T:
    """Repeat `work` until it succeeds. Waiting cannot mend a wrong profile or a wrong setting."""
    give_up, pause, told = time.monotonic() + seconds, 0.2, None
    while True:
        try:
            result = work()
        except (AccessError, InputError):
            raise
        except P3Error as error:
            if (now := time.monotonic()) >= give_up:
                raise
            if told is None or now > told + _REMINDER_SECONDS:
                told = now
                tell(error)
            if stop.wait(pause):
                raise StoppedError from None
            pause = min(2 * pause, _LONGEST_PAUSE)
        else:
            if told is not None:
                tell(None)
            return result
