"""Structured logs: one JSON object a line on standard error, and never a secret."""

import json
import logging
import sqlite3
import traceback
from datetime import UTC, datetime
from pathlib import Path

from p3_common.errors import P3Error, UnavailableError

_LOGGER = logging.getLogger("p3")


class _JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        ours = record.name == _LOGGER.name
        return json.dumps(
            {
                "time": datetime.fromtimestamp(record.created, UTC).isoformat("T", "milliseconds"),
                "level": record.levelname.lower(),
                # A library's message may quote its input, so only its origin is kept.
                "event": record.msg if ours else f"message from {record.name}:{record.lineno}",
                **getattr(record, "fields", {}),
            }
        )


def configure(level: str) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_JsonFormatter())
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    _LOGGER.setLevel(level.upper())


def event(name: str, level: int = logging.INFO, /, **fields: object) -> None:
    _LOGGER.log(level, name, extra={"fields": fields})


def failure(name: str, error: BaseException, /, **fields: object) -> None:
    """Log an error. For an unforeseen one, say where it arose in place of what it says."""
    if not isinstance(error, P3Error):
        frames = traceback.extract_tb(error.__traceback__)
        fields["at"] = [f"{Path(frame.filename).name}:{frame.lineno}" for frame in frames]
    event(name, logging.ERROR, cause=str(safe(error)), **fields)


def safe(error: BaseException) -> P3Error:
    """An error fit to show. The text of an unforeseen exception may hold plaintext."""
    if isinstance(error, P3Error):
        return error
    if isinstance(error, OSError):
        return UnavailableError(
            f"The service's system reports: {error.strerror or type(error).__name__}. "
            "Put that right, and try again."
        )
    if isinstance(error, sqlite3.Error) and hasattr(error, "sqlite_errorname"):
        return UnavailableError(
            f"The owner's database reports {error.sqlite_errorname}. Check its disk and free space."
        )
    return P3Error(f"The service met an internal error ({type(error).__name__}). See its log.")
