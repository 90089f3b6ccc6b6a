"""Who searched, read, changed or was refused, and when."""

import time
from collections.abc import Iterable, Iterator
from pathlib import Path

from p3_common.formats.framing import Format
from p3_common.wire.owner_pb2 import AuditEntry
from p3_owner.storage.database import Database

_FORMAT = Format("audit log", b"P3AU", 1)
_SCHEMA = "CREATE TABLE entries (time REAL, user TEXT, action TEXT, detail TEXT)"


class Audit:
    def __init__(self, folder: Path) -> None:
        # Entries outlive a crash of the owner. Only a power cut can lose the last few, which
        # spares every search a disk sync.
        self._database = Database(folder / "audit.db", _FORMAT, _SCHEMA, durable=False)
        self._last_refusal: dict[tuple[str, str], float] = {}

    def record(self, user: str, action: str, detail: str = "") -> None:
        self.record_all([(user, action, detail)])

    def record_all(self, entries: Iterable[tuple[str, str, str]]) -> None:
        now = time.time()
        with self._database.transaction() as changes:
            changes.executemany(
                "INSERT INTO entries VALUES (?, ?, ?, ?)", [(now, *entry) for entry in entries]
            )

    def refused(self, user: str, detail: str) -> None:
        """The same refusal is recorded once a second, so that a flood cannot fill the disk."""
        now = time.monotonic()
        if now - self._last_refusal.get((user, detail), now - 1) >= 1:
            self._last_refusal[user, detail] = now
            self.record(user, "refused", detail)

    def pages(self, user: str, since: float) -> Iterator[list[AuditEntry]]:
        last = 0
        while page := self._database.rows(
            """SELECT rowid, * FROM entries WHERE rowid > ? AND time >= ? AND ? IN ('', user)
            ORDER BY rowid LIMIT 200""",
            (last, since, user),
        ):
            yield [
                AuditEntry(time=when, user=who, action=action, detail=detail)
                for _, when, who, action, detail in page
            ]
            last = page[-1][0]

    def close(self) -> None:
        self._database.close()
