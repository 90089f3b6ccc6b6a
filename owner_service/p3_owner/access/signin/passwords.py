"""Hashes passwords with Argon2id, a few at a time, so that guesses take bounded memory."""

import threading
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager

from argon2 import PasswordHasher
from argon2.exceptions import VerifyMismatchError

from p3_common.errors import BusyError, InputError

SHORTEST = 12
_LONGEST = 1024
# RFC 9106's choice for little memory, on one thread.
_HASHER = PasswordHasher(time_cost=3, memory_cost=64 << 10, parallelism=1)


class Turns:
    """Hash only within one."""

    def __init__(self, at_once: int, waiting: int) -> None:
        self._admitted = threading.BoundedSemaphore(at_once + waiting)
        self._hashing = threading.BoundedSemaphore(at_once)

    @contextmanager
    def take(self) -> Iterator[None]:
        if not self._admitted.acquire(blocking=False):
            raise BusyError("Too many people are signing in at once. Try again in a moment.")
        try:
            with self._hashing:
                yield
        finally:
            self._admitted.release()


def require_good(password: str, name: str) -> None:
    if not SHORTEST <= len(password) <= _LONGEST:
        raise InputError(
            f"A password has {SHORTEST} to {_LONGEST:,} characters. A few unrelated words will do."
        )
    if len(set(password.casefold().replace(name.casefold(), " "))) < 5:
        raise InputError("That password is too easy to guess. Choose a few unrelated words.")


def hashed(password: str) -> str:
    return _HASHER.hash(_normal(password))


def matches(password: str, password_hash: str) -> bool:
    """It takes as long if there is no hash, which would otherwise tell who has a password."""
    if not password_hash:
        hashed(password)
        return False
    try:
        return _HASHER.verify(password_hash, _normal(password))
    except VerifyMismatchError:
        return False


def _normal(password: str) -> str:
    """Keyboards differ in how they send an accented letter."""
    return unicodedata.normalize("NFKC", password[: _LONGEST + 1])
