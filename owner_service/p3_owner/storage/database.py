"""A private, versioned SQLite file that threads share."""

import os
import sqlite3
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain, islice
from pathlib import Path
from typing import Any

from p3_common.errors import IntegrityError
from p3_common.formats.framing import Format

_MOST_VALUES = 999
"""In one statement, before SQLite 3.32."""


class Database:
    def __init__(self, path: Path, kind: Format, steps: Sequence[str], *, durable: bool) -> None:
        """Step n of the schema takes a file from version n to version n + 1."""
        # SQLite gives its other files this one's mode.
        os.close(os.open(path, os.O_RDWR | os.O_CREAT, 0o600))
        self.lock = threading.RLock()
        self._connection = _connect(path)
        magic = int.from_bytes(kind.magic, "big")
        try:
            self._connection.executescript(
                f"""PRAGMA journal_mode = WAL; PRAGMA secure_delete = ON;
                PRAGMA synchronous = {"FULL" if durable else "NORMAL"};
                PRAGMA cache_size = -32768;"""
            )
            version = 0
            if self.rows("SELECT name FROM sqlite_master"):
                if self.rows("PRAGMA application_id") != [(magic,)]:
                    raise sqlite3.DatabaseError
                kind.require_version(version := self.rows("PRAGMA user_version")[0][0])
            if version < kind.version:
                self._connection.executescript(
                    f"""BEGIN; {";".join(steps[version:])}; PRAGMA application_id = {magic};
                    PRAGMA user_version = {kind.version}; COMMIT;"""
                )
        except sqlite3.OperationalError:
            raise
        except sqlite3.DatabaseError:
            raise IntegrityError(
                f"The {kind.what} {path} is damaged. Restore it, or recover the owner from its "
                "backup into an empty folder."
            ) from None
        self._scanning = threading.Lock()
        self._scanner = _connect(path)

    def rows(self, statement: str, values: Sequence[object] = ()) -> list[Any]:
        with self.lock:
            return self._connection.execute(statement, values).fetchall()

    def scan(self, statement: str, values: Sequence[object] = ()) -> list[Any]:
        """For a long read of what is committed. It holds up no search and no change."""
        with self._scanning:
            return self._scanner.execute(statement, values).fetchall()

    @contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        with self.lock, self._connection:
            self._connection.execute("BEGIN IMMEDIATE")
            yield self._connection

    def checkpoint(self) -> None:
        """Sync all that is committed into the file itself, and leave no trace in the journal."""
        with self._scanning:
            self.rows("PRAGMA wal_checkpoint(TRUNCATE)")

    def close(self) -> None:
        with self._scanning, self.lock:
            self._scanner.close()
            self._connection.close()


def _connect(path: Path) -> sqlite3.Connection:
    return sqlite3.connect(path, check_same_thread=False, isolation_level=None)


def in_statements(
    rows: Iterable[Sequence[object]], width: int
) -> Iterator[tuple[str, list[object]]]:
    """The rows as lists for VALUES, with their values.

    SQLite gives up the GIL at each statement, and beside a merge it takes long to get it back.
    """
    rest, one = iter(rows), f"({', '.join('?' * width)})"
    while some := list(islice(rest, _MOST_VALUES // width)):
        yield ", ".join([one] * len(some)), list(chain.from_iterable(some))
