"""A private, versioned SQLite file that threads share."""

import os
import sqlite3
import threading
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from itertools import chain, islice
from pathlib import Path
from typing import Any

from p3_common.errors import IntegrityError, UnavailableError
from p3_common.formats.framing import Format
from p3_owner.storage import reserve

_MOST_VALUES = 970
"""Before SQLite 3.32 a statement takes 999, and some go beside the list."""
_SCANNERS = 8


class ClosedError(UnavailableError, sqlite3.ProgrammingError):
    """A thread came to a database after it was closed."""


class Database:
    """A connection is only ever touched by the thread that holds its lock, also to close it."""

    def __init__(self, path: Path, kind: Format, steps: Sequence[str], *, durable: bool) -> None:
        """Step n of the schema takes a file from version n to version n + 1."""
        reserve.release_if_full(path.parent)
        # SQLite gives its other files this one's mode.
        with suppress(FileExistsError):
            os.close(os.open(path, os.O_RDWR | os.O_CREAT | os.O_EXCL, 0o600))
        self.lock = threading.RLock()
        self._path = path
        self._is_closed = False
        self._scanning = threading.BoundedSemaphore(_SCANNERS)
        with ExitStack() as undo:
            try:
                self._connection = undo.enter_context(closing(_connect(path)))
                self._prepare(kind, steps, durable)
            except sqlite3.OperationalError as error:
                raise UnavailableError(
                    f"The owner cannot open its {kind.what} {path}: {error}. Check the disk and "
                    "its free space, and that no other program is changing that file."
                ) from None
            except sqlite3.DatabaseError:
                raise IntegrityError(
                    f"The {kind.what} {path} is damaged. Restore it, or recover the owner from "
                    "its backup into an empty folder."
                ) from None
            self._scanners = [_connect(path) for _ in range(_SCANNERS)]
            undo.pop_all()

    def _prepare(self, kind: Format, steps: Sequence[str], durable: bool) -> None:
        # On macOS, only `fullfsync` makes a sync survive a power cut.
        self._connection.executescript(
            f"""PRAGMA fullfsync = ON; PRAGMA journal_mode = WAL; PRAGMA secure_delete = ON;
            PRAGMA synchronous = {"FULL" if durable else "NORMAL"};
            PRAGMA cache_size = -32768;"""
        )
        magic, version = int.from_bytes(kind.magic, "big"), 0
        if self.rows("SELECT name FROM sqlite_master"):
            if self.rows("PRAGMA application_id") != [(magic,)]:
                raise sqlite3.DatabaseError
            kind.require_version(version := self.rows("PRAGMA user_version")[0][0])
        if version < kind.version:
            self._connection.executescript(
                f"""BEGIN; {";".join(steps[version:])}; PRAGMA application_id = {magic};
                PRAGMA user_version = {kind.version}; COMMIT;"""
            )

    def rows(self, statement: str, values: Sequence[object] = ()) -> list[Any]:
        with self.lock:
            self._require_open()
            return self._connection.execute(statement, values).fetchall()

    def scan(self, statement: str, values: Sequence[object] = ()) -> list[Any]:
        """Reads what is committed. It waits for no change, and holds none up."""
        self._require_open()  # Before waiting too: the caller may hold a lock that `close` needs.
        with self._scanning:
            self._require_open()
            scanner = self._scanners.pop()
            try:
                return scanner.execute(statement, values).fetchall()
            finally:
                self._scanners.append(scanner)

    @contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        """Neither the connection nor a cursor of it may be kept past the block."""
        with self.lock:
            self._require_open()
            with self._connection:
                self._connection.execute("BEGIN IMMEDIATE")
                yield self._connection

    def checkpoint(self, patience: float = 0) -> bool:
        """Sync all that is committed. Says whether no reader kept old pages from being erased."""
        give_up = time.monotonic() + patience
        while True:
            with self.lock:
                self.rows("PRAGMA busy_timeout = 0")  # Or a reader would hold up every change.
                try:
                    if not self.rows("PRAGMA wal_checkpoint(TRUNCATE)")[0][0]:
                        return True
                finally:
                    self.rows("PRAGMA busy_timeout = 5000")
            if time.monotonic() >= give_up:
                with open(f"{self._path}-wal", "rb") as journal:
                    os.fsync(journal.fileno())
                return False
            time.sleep(0.02)

    def close(self) -> None:
        """Waits for the statements and the transaction that are under way, and refuses others."""
        with self.lock:
            was_closed, self._is_closed = self._is_closed, True
        if was_closed:
            return
        with ExitStack() as held:
            for _ in range(_SCANNERS):
                held.enter_context(self._scanning)
            held.enter_context(self.lock)
            for connection in (*self._scanners, self._connection):
                connection.close()

    def _require_open(self) -> None:
        if self._is_closed:
            raise ClosedError("The owner is stopping. Run the command again once it is back.")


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
