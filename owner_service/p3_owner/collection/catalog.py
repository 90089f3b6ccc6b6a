"""Which document is where. It holds names but no text, and can be rebuilt from the cloud."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from sqlite3 import Connection
from typing import Any

from p3_common.formats.manifest import SegmentEntry
from p3_owner.collection.arrangements import Arrangement
from p3_owner.collection.drafts import BYTES_PER_WORD, SMALLEST_WEIGHT
from p3_owner.collection.moves import Moves
from p3_owner.collection.names import parts_prefix
from p3_owner.collection.rows import COLUMNS, About, Delta, Fingerprint, Place, Row, after
from p3_owner.collection.trash import Trash
from p3_owner.storage import schema
from p3_owner.storage.database import in_statements

PAGE = 2000
_WIDTH = COLUMNS.count(",") + 1


class Catalog:
    NAME = schema.NAME

    def __init__(self, folder: Path) -> None:
        self.database = schema.open_catalog(folder)
        self.trash = Trash(self.database)
        self.moves = Moves(self.database)
        self._rows = self.database.rows

    def fact(self, name: str) -> Any:
        found = self._rows("SELECT value FROM facts WHERE name = ?", (name,))
        return found[0][0] if found else None

    def set_fact(self, name: str, value: object) -> None:
        self._rows("REPLACE INTO facts VALUES (?, ?)", (name, value))

    def select(self, where: str, *values: object) -> list[Row]:
        while True:
            with self.database.lock:
                rows = self._select(where, *values)
                if not self.moves.touch(row.segment for row in rows):
                    return rows
            self.moves.finish()

    def find(self, name: str) -> Row | None:
        return next(iter(self.select("name = ?", name.encode())), None)

    def find_all(self, names: Iterable[str]) -> dict[str, Row]:
        return {
            row.about.name: row
            for marks, values in in_statements(zip(map(str.encode, names)), 1)
            for row in self.select(f"name IN (VALUES {marks})", *values)
        }

    def at(self, segment: bytes, number: int) -> Row | None:
        found = self._of_segment(segment, COLUMNS, "AND number = ?", number)
        return Row.of(found[0]) if found else None

    def in_segment(self, segment: bytes) -> list[Row]:
        return list(map(Row.of, self._of_segment(segment, COLUMNS, "ORDER BY number")))

    def scan_segment(self, segment: bytes) -> dict[int, Sequence[Any]]:
        """The values for `Row.of`, by number. It holds up no other call."""
        found = self._of_segment(segment, f"{COLUMNS}, number", "ORDER BY number", scan=True)
        return {values[-1]: values for values in found}

    def count_in_segment(self, segment: bytes) -> int:
        return int(self._of_segment(segment, "count(*)")[0][0])

    def arrangement(self, entry: SegmentEntry) -> Arrangement:
        return self.moves.arrangements.get(entry.id) or Arrangement(
            entry.documents, self._of_segment(entry.id, "number, file", "AND name >= x'01'")
        )

    def in_file(self, file: str, past: str = "") -> Iterator[Row]:
        """A file's document, or its parts and records, by name."""
        where = f"file = ? AND name > ? ORDER BY name LIMIT {PAGE}"
        while page := self.select(where, file.encode(), past.encode()):
            yield from page
            past = page[-1].about.name

    def last_in_file(self, file: str) -> About | None:
        rows = self._select("file = ? ORDER BY name DESC LIMIT 1", file.encode())
        return rows[0].about if rows else None

    def is_stream(self, file: str) -> bool:
        return bool((last := self.last_in_file(file)) and last.append_key)

    def stored_append_keys(self, keys: Iterable[bytes]) -> set[bytes]:
        """Those of these that a document has, in the trash or not."""
        query = """WITH asked (key) AS (VALUES {}) SELECT key FROM asked
            WHERE EXISTS (SELECT 1 FROM documents WHERE append_key = key AND append_key != x'')
            OR EXISTS (SELECT 1 FROM trash WHERE append_key = key AND append_key != x'')"""
        statements = in_statements(zip(keys), 1)
        return {key for marks, own in statements for (key,) in self._rows(query.format(marks), own)}

    def weight_of_segment(self, segment: bytes) -> int:
        """The sum of `Draft.weight` over what a merge would take. The trash has no words."""
        weight = f"max(content_size / {BYTES_PER_WORD}, {SMALLEST_WEIGHT})"
        query = f"SELECT total({weight}) FROM trash WHERE segment = ?"
        ((live,),) = self._of_segment(segment, f"total(max(words, {weight}))", scan=True)
        return int(live + self.database.scan(query, (segment,))[0][0])

    def counts_by_segment(self) -> dict[bytes, int]:
        self.moves.finish()
        return dict(self._rows("SELECT segment, count(*) FROM documents GROUP BY segment"))

    def names_from(self, prefix: str, past: str = "") -> Iterator[str]:
        start = f"{past}\0" if past else prefix
        return self._paged("name", "name < ?", after(prefix), start=start.encode())

    def parts(self, file: str) -> Iterator[str]:
        """The names under which a record file's original is kept."""
        return self.names_from(parts_prefix(file))

    def names_in_file(self, file: str) -> Iterator[str]:
        return self._paged("name", "file = ?", file.encode())

    def files_from(self, prefix: str) -> Iterator[str]:
        return self._paged("file", "file < ?", after(prefix), start=prefix.encode())

    def fingerprint(self, file: str) -> Fingerprint | None:
        found = self._rows(
            "SELECT fingerprint, documents FROM files WHERE file = ?", (file.encode(),)
        )
        return Fingerprint(*found[0]) if found else None

    def files_like(self, fingerprint: bytes, prefix: str) -> list[str]:
        found = self._rows(
            """SELECT file FROM files INDEXED BY by_fingerprint
            WHERE fingerprint = ? AND file >= ? AND file < ? LIMIT 100""",
            (fingerprint, prefix.encode(), after(prefix)),
        )
        return [file.decode() for (file,) in found]

    def segments_with_damage(self) -> set[bytes]:
        query = "SELECT segment FROM damaged UNION SELECT segment FROM salvaged"
        return {segment for (segment,) in self._rows(query)}

    def note_read(self, file: str, how: Mapping[str, object]) -> None:
        """The present reader gave the stored text. Cards learn that at their next merge."""
        self._rows(
            """UPDATE documents SET reader = ?1, abilities = ?2, options = ?3
            WHERE file = ?4 AND (reader, abilities, options) != (?1, ?2, ?3)""",
            (how["reader"], how["abilities"], how["options"], file.encode()),
        )

    def is_damaged(self, place: Place) -> bool:
        return bool(self._rows("SELECT 1 FROM damaged WHERE segment = ? AND number = ?", place))

    def set_damaged(self, segment: bytes, rows: Iterable[Row]) -> None:
        """Adding these again will then store them, though their content is unchanged."""
        with self.database.transaction() as changes:
            changes.execute("DELETE FROM damaged WHERE segment = ?", (segment,))
            for row in rows:
                changes.execute("REPLACE INTO damaged VALUES (?, ?)", row.place)
                changes.execute("DELETE FROM files WHERE file = ?", (row.about.file.encode(),))

    def apply(self, manifest: bytes, deltas: Iterable[Delta]) -> None:
        """Follow a published manifest."""
        with self.database.transaction() as changes:
            for delta in deltas:
                _apply(changes, delta)
                if delta.moved:
                    self.moves.enqueue(changes, delta.moved)
                self.trash.apply(changes, delta)
                for file, fingerprint in delta.fingerprints.items():
                    if fingerprint.how_read:
                        self.note_read(file, fingerprint.how_read)
            self.set_fact("manifest", manifest)

    def _select(self, where: str, *values: object) -> list[Row]:
        """Their places may be from before a merge."""
        found = self._rows(f"SELECT {COLUMNS} FROM documents WHERE {where}", values)
        return list(map(Row.of, found))

    def _of_segment(
        self, segment: bytes, columns: str, rest: str = "", *values: object, scan: bool = False
    ) -> list[Any]:
        """Any query by segment must come here, or it would miss the rows that have yet to move."""
        self.moves.finish(segment)
        read = self.database.scan if scan else self._rows
        return read(f"SELECT {columns} FROM documents WHERE segment = ? {rest}", (segment, *values))

    def _paged(self, column: str, where: str, *values: bytes, start: bytes = b"") -> Iterator[str]:
        """Distinct values in order, a page at a time, so that no reader holds the lock long."""
        while page := self._rows(
            f"""SELECT DISTINCT {column} FROM documents WHERE {column} >= ? AND {where}
            ORDER BY {column} LIMIT {PAGE}""",
            (start, *values),
        ):
            yield from (value.decode() for (value,) in page)
            start = page[-1][0] + b"\0"


def _apply(changes: Connection, delta: Delta) -> None:
    changes.executemany(
        "DELETE FROM documents WHERE name = ?",
        [(row.about.name.encode(),) for row in delta.removed],
    )
    # In the order of the names, which keeps a large commit within few pages.
    for marks, values in in_statements(map(Row.values, sorted(delta.added, key=_name)), _WIDTH):
        changes.execute(f"REPLACE INTO documents ({COLUMNS}) VALUES {marks}", values)
    touched = {row.about.file for row in (*delta.removed, *delta.added)}
    for marks, values in in_statements(zip(map(str.encode, touched)), 1):
        changes.execute(f"DELETE FROM files WHERE file IN (VALUES {marks})", values)
    changes.executemany(
        "REPLACE INTO files VALUES (?, ?, ?)",
        [(file.encode(), *fingerprint[:2]) for file, fingerprint in delta.fingerprints.items()],
    )


def _name(row: Row) -> str:
    return row.about.name
