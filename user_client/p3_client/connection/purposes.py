"""What a read is for, as the owner's audit log is told."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from p3_common.wire.owner_pb2 import DOWNLOADED, OPENED, PREVIEWED, Purpose

__all__ = ["DOWNLOADED", "OPENED", "PREVIEWED", "reading_as", "stated"]

_STATED: ContextVar["Purpose.ValueType | None"] = ContextVar("purpose", default=None)


@contextmanager
def reading_as(purpose: Purpose.ValueType) -> Iterator[None]:
    """For every read that this thread makes meanwhile."""
    token = _STATED.set(purpose)
    try:
        yield
    finally:
        _STATED.reset(token)


def stated(usual: Purpose.ValueType) -> Purpose.ValueType:
    return _STATED.get() or usual
