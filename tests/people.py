"""People who sign in: their phones' codes, a clock for them, and passwords that hash quickly."""

import time
from contextlib import contextmanager
from dataclasses import dataclass
from types import SimpleNamespace
from unittest.mock import patch

import pyotp
from argon2 import PasswordHasher

from p3_owner.access.signin import codes, passwords, sessions, throttle, tokens

PASSWORD = "correct horse battery"


@dataclass
class Clock:
    """It stands still for codes and throttles, so that no test depends on the machine's speed."""

    started: float
    ahead: float = 0

    def now(self):
        return self.started + self.ahead

    def code(self, factor):
        """One that was not used yet."""
        self.ahead += 30
        return pyotp.TOTP(factor).at(int(self.now()))


@contextmanager
def sign_in_clock():
    """For an owner in this process."""
    clock = Clock(time.time())
    still = SimpleNamespace(time=clock.now, monotonic=clock.now)
    with (
        patch.object(passwords, "_HASHER", PasswordHasher(1, 8, 1)),
        patch.object(codes, "time", still),
        patch.object(sessions, "time", still),
        patch.object(throttle, "time", still),
        patch.object(tokens, "time", still),
    ):
        yield clock
