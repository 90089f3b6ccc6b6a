"""Who searched, read, changed or was refused, and when. Entries are chained by a keyed hash."""

import hmac
import os
import sqlite3
import struct
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from p3_common.formats.framing import Format
from p3_common.wire.owner_pb2 import AuditEntry, Purpose
from p3_owner.storage import reserve
from p3_owner.storage.database import Database

_FORMAT = Format("audit log", b"P3AU", 2)
_VERSION_1 = "CREATE TABLE entries (time REAL, user TEXT, action TEXT, detail TEXT)"
_VERSION_2 = """
ALTER TABLE entries RENAME TO unchained;
CREATE TABLE entries (
    number INTEGER PRIMARY KEY, time REAL, user TEXT, action TEXT, detail TEXT,
    id BLOB, previous BLOB, mac BLOB
)"""
_STRETCH = 2000
_HOW = ":"
_ABOUT_DOCUMENTS = (
    "read",
    "add",
    "append",
    "remove",
    "restore",
    "reindex",
    "move",
    "redate",
    "purge",
)

OWNER = "owner"
"""The user of entries that no user caused."""
TRIM = "trim"
GAP = "gap"
MOVED_TO = " -> "
"""Between the two names in the entry of a move."""


class Entry(NamedTuple):
    number: int
    time: float
    user: str
    action: str
    detail: str
    id: bytes
    """Random. A backup knows the entry by it, in whichever chain it stands."""
    previous: bytes
    mac: bytes = b""

    def to_message(self) -> AuditEntry:
        action, _, how = self.action.partition(_HOW)
        return AuditEntry(
            time=self.time, user=self.user, action=action, detail=self.detail, how=how
        )

    @property
    def names(self) -> list[str]:
        """Of the documents or files that it is about. A move has the old and the new."""
        action = self.action.partition(_HOW)[0].removesuffix("-in-doubt")
        if action not in _ABOUT_DOCUMENTS:
            return []
        return self.detail.split(MOVED_TO) if action == "move" else [self.detail]


class Audit:
    def __init__(self, folder: Path, key: bytes, catalog: Database) -> None:
        """The catalog keeps the chain's end, so that cutting the log short leaves a mark."""
        # Entries outlive a crash of the owner. Only a power cut can lose the last few, which
        # spares every search a disk sync.
        steps = (_VERSION_1, _VERSION_2)
        self._database = Database(folder / "audit.db", _FORMAT, steps, durable=False)
        self._folder = folder
        self._key = key
        self._catalog = catalog
        self._last_alike: dict[tuple[str, str, str], float] = {}
        self.end = self._anchored = self._find_end()
        """The last entry's number and MAC."""
        if self._database.rows("SELECT 1 FROM sqlite_master WHERE name = 'unchained'"):
            self._chain_version_1()

    def record(self, user: str, action: str, detail: str = "") -> None:
        def write() -> None:
            number, mac = self.end
            entry = Entry(number + 1, time.time(), user, action, detail, os.urandom(8), mac)
            self.end = self._put(entry)

        self._recording(write)

    def record_all(self, entries: Iterable[tuple[str, str, str]]) -> None:
        now = time.time()
        new = [(now, *entry, os.urandom(8)) for entry in entries]
        self._recording(lambda: self.extend(new))

    def require_room_for_changes(self) -> None:
        """What is left of a full disk is for the entries of those who read."""
        reserve.require_room(self._folder)

    def _recording(self, write: Callable[[], None]) -> None:
        with self._database.lock:
            try:
                try:
                    write()
                except sqlite3.OperationalError:
                    reserve.release_if_full(self._folder)  # Another thread may just have done so.
                    write()
            except BaseException:
                self._last_alike.clear()  # An entry that was lost stands for no later one.
                raise

    def is_due(self, user: str, action: str, detail: str, seconds: float) -> bool:
        """Whether so long has passed since this said yes, so that a flood cannot fill the disk."""
        now = time.monotonic()
        if now - self._last_alike.get((user, action, detail), now - seconds) < seconds:
            return False
        if len(self._last_alike) > 100_000:
            self._last_alike.clear()
        self._last_alike[user, action, detail] = now
        return True

    def refused(self, user: str, detail: str) -> None:
        if self.is_due(user, "refused", detail, 1):
            self.record(user, "refused", detail)

    def extend(self, entries: Iterable[tuple[float, str, str, str, bytes]], also: str = "") -> None:
        """Chain entries on, each a time, user, action, detail and id. `also` joins the commit."""
        with self._database.lock:
            number, mac = self.end
            with self._database.transaction() as changes:
                for fields in entries:
                    number, mac = self._put(Entry(number + 1, *fields, mac))
                changes.execute(also)
            self.end = number, mac

    def _put(self, entry: Entry) -> tuple[int, bytes]:
        mac = self.mac_of(entry)
        self._database.rows(
            "REPLACE INTO entries VALUES (?, ?, ?, ?, ?, ?, ?, ?)", (*entry[:-1], mac)
        )
        return entry.number, mac

    def mac_of(self, entry: Entry) -> bytes:
        texts = (entry.user.encode(), entry.action.encode(), entry.detail.encode())
        parts = (entry.id, entry.previous, *texts)
        head = struct.pack("<Qd5I", entry.number, entry.time, *map(len, parts))
        return hmac.new(self._key, b"".join((head, *parts)), "sha256").digest()

    def entries(self, past: int = 0, where: str = "true", *values: object) -> Iterator[Entry]:
        """Up to the present end, a stretch at a time, so that no reader holds the lock long."""
        return self._entries(past, self.end[0], where, values)

    def _entries(
        self, past: int, end: int, where: str, values: Iterable[object]
    ) -> Iterator[Entry]:
        query = "SELECT min(number) FROM entries WHERE number > ?"
        while (start := self._database.rows(query, (past,))[0][0]) is not None and start <= end:
            past = min(start + _STRETCH, end)
            found = self._database.rows(
                f"SELECT * FROM entries WHERE number BETWEEN ? AND ? AND {where} ORDER BY number",
                (start, past, *values),
            )
            yield from map(Entry._make, found)

    def trim(self, days: float, now: float | None = None) -> None:
        """Drop the entries before the first that is young enough, about once a day."""
        cutoff = (now or time.time()) - days * 86400
        oldest = self._database.rows("SELECT time FROM entries ORDER BY number LIMIT 1")
        if not oldest or oldest[0][0] >= cutoff - min(days / 10, 1) * 86400:
            return
        young = next(self.entries(0, "time >= ?", cutoff), None)
        first = young.number if young else self.end[0] + 1
        note = (time.time(), OWNER, TRIM, trimmed_before(first), os.urandom(8))
        self.extend([note], f"DELETE FROM entries WHERE number < {first}")

    def anchor(self) -> None:
        reserve.tend(self._folder)
        if (end := self.end) != self._anchored:
            self._database.checkpoint()  # Or a power cut would look like tampering.
            value = struct.pack("<Q", end[0]) + end[1]
            self._catalog.rows("REPLACE INTO facts VALUES ('audit_end', ?)", (value,))
            self._anchored = end

    def close(self) -> None:
        try:
            self.anchor()
        finally:
            self._database.close()

    def _find_end(self) -> tuple[int, bytes]:
        last = self._database.rows("SELECT number, mac FROM entries ORDER BY number DESC LIMIT 1")
        end: tuple[int, bytes] = last[0] if last else (0, b"")
        for (value,) in self._catalog.rows("SELECT value FROM facts WHERE name = 'audit_end'"):
            number, mac = struct.unpack("<Q", value[:8])[0], value[8:]
            found = self._database.rows("SELECT mac FROM entries WHERE number = ?", (number,))
            # Going on from the anchor, and not from what is there, keeps the break in the chain.
            if number > end[0] or found not in ([], [(mac,)]):
                return max(number, end[0]), mac
        return end

    def _chain_version_1(self) -> None:
        def old() -> Iterator[tuple[float, str, str, str, bytes]]:
            last = 0
            query = f"SELECT rowid, * FROM unchained WHERE rowid > ? ORDER BY 1 LIMIT {_STRETCH}"
            while page := self._database.rows(query, (last,)):
                yield from ((at, who, what, more, os.urandom(8)) for _, at, who, what, more in page)
                last = page[-1][0]

        # Once there is a chain, entries without a MAC can only be someone's forgery.
        self.extend(() if self.end[0] else old(), "DROP TABLE unchained")


def reading(purpose: Purpose.ValueType) -> str:
    """The action of a read."""
    is_stated = purpose and purpose in Purpose.values()
    return f"read{_HOW}{Purpose.Name(purpose).lower()}" if is_stated else "read"


def trimmed_before(number: int) -> str:
    return f"entries before {number}"
