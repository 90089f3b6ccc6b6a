"""A private, versioned SQLite file that threads share."""

import os
import sqlite3
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from p3_common.errors import IntegrityError
from p3_common.formats.framing import Format


class Database:
    def __init__(self, path: Path, kind: Format, schema: str, *, durable: bool) -> None:
        # SQLite gives its other files this one's mode.
        os.close(os.open(path, os.O_RDWR | os.O_CREAT, 0o600))
        self.lock = threading.RLock()
        self._connection = sqlite3.connect(path, check_same_thread=False, isolation_level=None)
        magic = int.from_bytes(kind.magic, "big")
        try:
            self._connection.executescript(
                f"""PRAGMA journal_mode = WAL; PRAGMA secure_delete = ON;
                PRAGMA synchronous = {"FULL" if durable else "NORMAL"};
                PRAGMA cache_size = -32768;"""
            )
            if not self.rows("SELECT name FROM sqlite_master"):
                self._connection.executescript(
                    f"""BEGIN; {schema}; PRAGMA application_id = {magic};
                    PRAGMA user_version = {kind.version}; COMMIT;"""
                )
            if self.rows("PRAGMA application_id") != [(magic,)]:
                raise sqlite3.DatabaseError
        except sqlite3.OperationalError:
            raise
        except sqlite3.DatabaseError:
            raise IntegrityError(
                f"The {kind.what} {path} is damaged. Restore it, or recover the owner from its "
                "backup into an empty folder."
            ) from None
        kind.require_version(self.rows("PRAGMA user_version")[0][0])

    def rows(self, statement: str, values: Sequence[object] = ()) -> list[Any]:
        with self.lock:
            return self._connection.execute(statement, values).fetchall()

    @contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        with self.lock, self._connection:
            self._connection.execute("BEGIN IMMEDIATE")
            yield self._connection

    def close(self) -> None:
        with self.lock:
            self._connection.close()
