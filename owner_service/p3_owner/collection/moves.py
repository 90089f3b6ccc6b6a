"""The new places of merged documents, which reach their rows only after the commit.

Rewriting all the rows of a large merge takes seconds, for which no other commit should wait. So the
commit only queues the places, and the background works them off. Whoever needs one of those rows
sooner finishes the work.

The newest merge goes first, or small segments would pile up behind a large merge's rows. Any order
is right, since a segment is merged again only once its rows have arrived.
"""

import json
import time
from collections.abc import Iterable, Sequence, Set
from sqlite3 import Connection
from typing import NamedTuple

from p3_owner.collection.arrangements import Arrangement
from p3_owner.collection.names import is_part
from p3_owner.collection.rows import Moved, Place, Row
from p3_owner.storage.database import Database, in_statements

_ROWS_A_STEP = 250
_PAUSE_SECONDS = 0.002
"""Between steps. The lock would otherwise be retaken before any waiting thread had woken."""
# An update of many rows, for which SQLite had no plainer form before 3.33. It inserts nothing.
_MOVE = """INSERT INTO documents (name, segment, number, offset, length)
    SELECT column1, column4, column5, column6, column7 FROM (VALUES {})
    WHERE (column2, column3) = (SELECT segment, number FROM documents WHERE name = column1)
    ON CONFLICT (name) DO UPDATE SET segment = excluded.segment, number = excluded.number,
    offset = excluded.offset, length = excluded.length"""


def encode(target: bytes, rows: Sequence[Row], origins: Sequence[Place]) -> Moved:
    """Only a row that is still at its origin will move."""
    sources = {source for source, _ in origins}
    in_hex = {segment: segment.hex() for segment in (target, *sources)}
    # In the order of the names, which keeps a step within few pages.
    moves = sorted(
        (row.about.name, in_hex[source], number, in_hex[target], *row[2:])
        for row, (source, number) in zip(rows, origins, strict=True)
    )
    steps = [json.dumps(moves[at : at + _ROWS_A_STEP]) for at in range(0, len(moves), _ROWS_A_STEP)]
    files = [(row.number, row.about.file.encode()) for row in rows if not is_part(row.about.name)]
    return Moved(sources, target, steps, Arrangement(len(rows), files))


class _Merge(NamedTuple):
    below: int
    """The last step that was queued before its own."""
    sources: Set[bytes]
    target: bytes
    arrangement: Arrangement


class Moves:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._merges: list[_Merge] = []
        self._segments: set[bytes] = set()
        """Those that rows are still leaving or entering."""
        self.arrangements: dict[bytes, Arrangement] = {}
        """Of those that rows are still entering."""

    def enqueue(self, changes: Connection, moved: Moved) -> None:
        (below,) = changes.execute("SELECT ifnull(max(step), 0) FROM moves").fetchone()
        self._track([*self._merges, _Merge(below, moved.sources, moved.target, moved.arrangement)])
        changes.executemany("INSERT INTO moves (places) VALUES (?)", zip(moved.steps))

    @property
    def are_queued(self) -> bool:
        return bool(self._segments)

    def touch(self, segments: Iterable[bytes]) -> bool:
        return self.are_queued and not self._segments.isdisjoint(segments)

    def finish(self, segment: bytes | None = None) -> None:
        """All, or as far as the named segment needs. Not within a transaction."""
        if segment is None and self.are_queued:
            self.drain()
        while segment in self._segments and self.step():
            time.sleep(_PAUSE_SECONDS)

    def drain(self) -> None:
        """Also what an earlier run left. Only the process that holds the owner's folder may."""
        while self.step():
            time.sleep(_PAUSE_SECONDS)

    def step(self) -> bool:
        """Says whether more are left."""
        with self._database.lock:
            last = self._database.rows("SELECT step, places FROM moves ORDER BY step DESC LIMIT 2")
            for step, places in last[:1]:
                rows = (
                    (name.encode(), bytes.fromhex(source), number, bytes.fromhex(target), *rest)
                    for name, source, number, target, *rest in json.loads(places)
                )
                with self._database.transaction() as changes:
                    for marks, values in in_statements(rows, 7):
                        changes.execute(_MOVE.format(marks), values)
                    changes.execute("DELETE FROM moves WHERE step = ?", (step,))
            following: int = last[1][0] if last[1:] else 0
            self._track([merge for merge in self._merges if merge.below < following])
            return following > 0

    def _track(self, merges: list[_Merge]) -> None:
        self._merges = merges
        self._segments = {each for merge in merges for each in (merge.target, *merge.sources)}
        self.arrangements = {merge.target: merge.arrangement for merge in merges}
