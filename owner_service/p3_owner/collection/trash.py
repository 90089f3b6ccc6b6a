"""Removed and replaced documents that can still come back, in the catalog and in the manifest."""

import time
import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from sqlite3 import Connection
from typing import Any

import numpy as np

from p3_common.wire.sealed_pb2 import TrashMark
from p3_owner.collection.rows import COLUMNS, Delta, Discarding, Place, Row, TrashRow, after
from p3_owner.storage.database import Database

Marked = Mapping[int, Discarding]
"""One segment's trashed documents, by number."""

_COLUMNS = f"{COLUMNS}, stamp, user, cause"
_INSERT = f"REPLACE INTO trash ({_COLUMNS}) VALUES (?{', ?' * _COLUMNS.count(',')})"
_PAGE = 2000


class Trash:
    def __init__(self, database: Database) -> None:
        self._rows = database.rows
        # Every manifest lists all of the trash, and a commit changes little of it.
        self._marks: dict[bytes, list[TrashMark]] = {}

    def select(self, where: str, *values: object) -> list[TrashRow]:
        found = self._rows(f"SELECT {_COLUMNS} FROM trash WHERE {where}", values)
        return list(map(_trash_row, found))

    def at(self, place: Place) -> TrashRow | None:
        return next(iter(self.select("segment = ? AND number = ?", *place)), None)

    def in_segment(self, segment: bytes) -> list[TrashRow]:
        return self.select("segment = ? ORDER BY number", segment)

    def versions(self, name: str) -> list[TrashRow]:
        """Latest first."""
        return self.select("name = ? ORDER BY stamp DESC", name.encode())

    def change(self, file: str, stamp: int = 0) -> list[TrashRow]:
        """What one change to a file moved here: by default, the latest."""
        which = "coalesce(nullif(?2, 0), (SELECT max(stamp) FROM trash WHERE file = ?1))"
        return self.select(f"file = ?1 AND stamp = {which} ORDER BY name", file.encode(), stamp)

    def last_changes(self, prefix: str) -> list[tuple[str, Discarding]]:
        """Each file that starts so, and the latest change that moved any of it here."""
        found = self._rows(
            """SELECT file, max(stamp), user, cause FROM trash WHERE file >= ? AND file < ?
            GROUP BY file ORDER BY file""",
            (prefix.encode(), after(prefix)),
        )
        return [(file.decode(), Discarding(*why)) for file, *why in found]

    def listed(self, prefix: str) -> Iterator[TrashRow]:
        """By name, and then oldest first. Parts are left out."""
        where = f"(name, stamp) > (?, ?) AND name < ? ORDER BY name, stamp LIMIT {_PAGE}"
        past = (prefix.encode() or b"\x01", -1)
        while page := self.select(where, *past, after(prefix)):
            yield from page
            past = (page[-1].row.about.name.encode(), page[-1].why.stamp)

    def places(self) -> list[Place]:
        return self._rows("SELECT segment, number FROM trash")

    def expired(self, days: float) -> list[Place]:
        now = time.time()
        query = "SELECT segment, number, stamp, user, cause FROM trash WHERE stamp < ?"
        found = self._rows(query, (1e6 * (now - days * 86400),))
        return [(each[0], each[1]) for each in found if Discarding(*each[2:]).expires(days) < now]

    def count_in(self, segment: bytes) -> int:
        return int(self._rows("SELECT count(*) FROM trash WHERE segment = ?", (segment,))[0][0])

    def marks_after(self, delta: Delta, segments: Iterable[bytes]) -> list[TrashMark]:
        """What the manifest that goes with the delta says of these segments."""
        touched = {segment: self._marked(segment) for segment in _segments_of(delta)}
        for segment, number in delta.purged:
            touched[segment].pop(number, None)
        for row, why in delta.trashed:
            touched[row.segment][row.number] = why
        self._marks = {
            segment: self._marks[segment]
            if segment in self._marks
            else _encode(segment, self._marked(segment))
            for segment in segments
            if segment not in touched
        }
        changed = (_encode(segment, touched[segment]) for segment in segments if segment in touched)
        return [mark for marks in (*self._marks.values(), *changed) for mark in marks]

    def apply(self, changes: Connection, delta: Delta) -> None:
        for segment in _segments_of(delta):
            self._marks.pop(segment, None)
        changes.executemany("DELETE FROM trash WHERE segment = ? AND number = ?", delta.purged)
        changes.executemany(_INSERT, ((*row.values(), *why) for row, why in delta.trashed))

    def _marked(self, segment: bytes) -> dict[int, Discarding]:
        query = "SELECT number, stamp, user, cause FROM trash WHERE segment = ?"
        return {number: Discarding(*why) for number, *why in self._rows(query, (segment,))}


def decode(marks: Iterable[TrashMark]) -> dict[bytes, Marked]:
    marked: dict[bytes, dict[int, Discarding]] = defaultdict(dict)
    for mark in marks:
        bits = np.frombuffer(zlib.decompress(mark.numbers), np.uint8)
        numbers = np.flatnonzero(np.unpackbits(bits, bitorder="little")).tolist()
        marked[mark.segment] |= dict.fromkeys(
            numbers, Discarding(mark.stamp, mark.user, mark.cause)
        )
    return dict(marked)


def _encode(segment: bytes, marked: Marked) -> list[TrashMark]:
    by_change = defaultdict(list)
    for number, why in marked.items():
        by_change[why].append(number)
    return [
        TrashMark(segment=segment, numbers=_bitmap(numbers), **why._asdict())
        for why, numbers in by_change.items()
    ]


def _bitmap(numbers: list[int]) -> bytes:
    bits = np.zeros(max(numbers) + 1, np.bool_)
    bits[numbers] = True
    return zlib.compress(np.packbits(bits, bitorder="little").tobytes())


def _segments_of(delta: Delta) -> set[bytes]:
    return {segment for segment, _ in delta.purged} | {row.segment for row, _ in delta.trashed}


def _trash_row(values: Sequence[Any]) -> TrashRow:
    return TrashRow(Row.of(values), Discarding(*values[-3:]))
