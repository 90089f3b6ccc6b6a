"""Queries on the table of versions, as it stood at one commit."""

from collections.abc import Callable
from typing import Any, NamedTuple

from p3_common.errors import StaleError
from p3_owner.collection.versions.rows import COLUMNS, TRASHED, Version
from p3_owner.storage.database import Database

CHANGED = "The collection has changed since this search began. Search again."
PAGE = 2000

# Each stands after FROM, and before any other value. A plus keeps SQLite from choosing its index.
LIVE_ONES = "versions WHERE +ended > ?1 AND +id <= ?2"
TRASHED_ONES = f"versions WHERE state = {TRASHED} AND +ended <= ?1 AND +id <= ?2"
ALL_ONES = "versions WHERE +dropped > ?1 AND +id <= ?2"


class Point(NamedTuple):
    """A commit's sequence number, which is its manifest's, and the highest id given by then."""

    sequence: int
    last_version: int


class Reading:
    def __init__(
        self, database: Database, point: Callable[[], Point], horizon: Callable[[], int]
    ) -> None:
        """Rows that only commits before the `horizon` had may have been erased."""
        self.plain = database.scan
        self._point = point
        self._horizon = horizon

    def rows(self, query: str, *values: object) -> list[Any]:
        while True:
            found = self.plain(query, (*(point := self._point()), *values))
            if point.sequence >= self._horizon():
                return found
            if point == self._point():
                raise StaleError(CHANGED)

    def select(self, among: str, where: str, *values: object) -> list[Version]:
        found = self.rows(f"SELECT {COLUMNS} FROM {among} AND {where}", *values)
        return list(map(Version.of, found))
