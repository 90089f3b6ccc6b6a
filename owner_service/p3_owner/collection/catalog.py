"""Which document is where. It holds names but no text, and can be rebuilt from the cloud."""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from p3_common.formats.framing import Format
from p3_common.wire.sealed_pb2 import Card
from p3_owner.collection.names import is_part
from p3_owner.storage.database import Database

_FORMAT = Format("catalog", b"P3CT", 1)
# Names are UTF-8 blobs: those sort by code point, and may hold the NUL that hides a part.
_SCHEMA = """
CREATE TABLE documents (
    name BLOB PRIMARY KEY, file BLOB, size INTEGER, digest BLOB, words INTEGER,
    content_size INTEGER, segment BLOB, number INTEGER, offset INTEGER, length INTEGER
) WITHOUT ROWID;
CREATE INDEX by_file ON documents (file, name);
CREATE INDEX by_place ON documents (segment, number);
CREATE TABLE files (file BLOB PRIMARY KEY, fingerprint BLOB, documents INTEGER) WITHOUT ROWID;
CREATE TABLE damaged (segment BLOB, number INTEGER, PRIMARY KEY (segment, number)) WITHOUT ROWID;
CREATE TABLE users (id TEXT PRIMARY KEY, name TEXT, role TEXT, expires INTEGER, revoked INTEGER);
CREATE TABLE certificates (digest BLOB PRIMARY KEY, user TEXT) WITHOUT ROWID;
CREATE TABLE facts (name TEXT PRIMARY KEY, value)
"""
_VISIBLE = "name >= x'01'"
_PAGE = 2000


class About(NamedTuple):
    """What a card says."""

    name: str
    file: str
    size: int
    digest: bytes
    words: int
    content_size: int

    @property
    def shown_name(self) -> str:
        return self.file if is_part(self.name) else self.name

    def to_card(self) -> Card:
        return Card(**{**self._asdict(), "file": "" if self.file == self.name else self.file})

    @classmethod
    def of_card(cls, card: Card) -> "About":
        file = card.file or card.name
        return cls(card.name, file, card.size, card.digest, card.words, card.content_size)


class Row(NamedTuple):
    about: About
    segment: bytes
    number: int
    offset: int
    length: int


class Fingerprint(NamedTuple):
    """Of a file's bytes and how they were read. While it is stored, the file is stored whole."""

    value: bytes
    documents: int


class Catalog:
    NAME = "catalog.db"

    def __init__(self, folder: Path) -> None:
        self.database = Database(folder / self.NAME, _FORMAT, _SCHEMA, durable=True)
        self._rows = self.database.rows

    def fact(self, name: str) -> Any:
        found = self._rows("SELECT value FROM facts WHERE name = ?", (name,))
        return found[0][0] if found else None

    def set_fact(self, name: str, value: object) -> None:
        self._rows("REPLACE INTO facts VALUES (?, ?)", (name, value))

    def find(self, name: str) -> Row | None:
        found = self._rows("SELECT * FROM documents WHERE name = ?", (name.encode(),))
        return _row(found[0]) if found else None

    def at(self, segment: bytes, number: int) -> Row | None:
        query = "SELECT * FROM documents WHERE segment = ? AND number = ?"
        return next(map(_row, self._rows(query, (segment, number))), None)

    def holds(self, about: About) -> bool:
        """Whether this very document is stored, and not known to be damaged."""
        return bool(
            self._rows(
                """SELECT 1 FROM documents AS d WHERE name = ? AND file = ? AND digest = ? AND NOT
                EXISTS (SELECT 1 FROM damaged WHERE segment = d.segment AND number = d.number)""",
                (about.name.encode(), about.file.encode(), about.digest),
            )
        )

    def in_segment(self, segment: bytes) -> list[Row]:
        found = self._rows("SELECT * FROM documents WHERE segment = ? ORDER BY number", (segment,))
        return list(map(_row, found))

    def sizes_in_segment(self, segment: bytes) -> list[tuple[int, int]]:
        return self._rows("SELECT words, content_size FROM documents WHERE segment = ?", (segment,))

    def counts_by_segment(self) -> dict[bytes, int]:
        return dict(self._rows("SELECT segment, count(*) FROM documents GROUP BY segment"))

    def names(self) -> Iterator[str]:
        return self._paged("name", "true", start=b"\x01")

    def names_from(self, prefix: str) -> Iterator[str]:
        return self._paged("name", "name < ?", _after(prefix), start=prefix.encode())

    def names_in_file(self, file: str) -> Iterator[str]:
        return self._paged("name", "file = ?", file.encode())

    def files_from(self, prefix: str) -> Iterator[str]:
        return self._paged("file", "file < ?", _after(prefix), start=prefix.encode())

    def totals(self) -> tuple[int, int]:
        """Documents and words."""
        documents, words = self._rows(
            f"SELECT count(*), sum(words) FROM documents WHERE {_VISIBLE}"
        )[0]
        return documents, words or 0

    def fingerprint(self, file: str) -> Fingerprint | None:
        found = self._rows(
            "SELECT fingerprint, documents FROM files WHERE file = ?", (file.encode(),)
        )
        return Fingerprint(*found[0]) if found else None

    def mark_damaged(self, rows: Iterable[Row]) -> None:
        """Adding these again will then store them, though their content is unchanged."""
        with self.database.transaction() as changes:
            for row in rows:
                changes.execute("REPLACE INTO damaged VALUES (?, ?)", (row.segment, row.number))
                changes.execute("DELETE FROM files WHERE file = ?", (row.about.file.encode(),))

    def apply(
        self,
        manifest: bytes,
        removed: Iterable[Row],
        added: Iterable[Row],
        fingerprints: Mapping[str, Fingerprint],
        *,
        moved: bool = False,
    ) -> None:
        """Follow a published manifest. Rows that a merge `moved` leave their files unchanged."""
        with self.database.transaction() as changes:
            touched = set()
            for row in removed:
                touched.add(row.about.file)
                changes.execute("DELETE FROM documents WHERE name = ?", (row.about.name.encode(),))
            for row in added:
                name, file, *rest = row.about
                if not moved:
                    touched.add(file)
                changes.execute(
                    "REPLACE INTO documents VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
                    (name.encode(), file.encode(), *rest, *row[1:]),
                )
            changes.executemany(
                "DELETE FROM files WHERE file = ?", [(file.encode(),) for file in touched]
            )
            changes.executemany(
                "REPLACE INTO files VALUES (?, ?, ?)",
                [(file.encode(), *fingerprint) for file, fingerprint in fingerprints.items()],
            )
            self.set_fact("manifest", manifest)

    def _paged(self, column: str, where: str, *values: bytes, start: bytes = b"") -> Iterator[str]:
        """Distinct values in order, a page at a time, so that no reader holds the lock long."""
        while page := self._rows(
            f"""SELECT DISTINCT {column} FROM documents WHERE {column} >= ? AND {where}
            ORDER BY {column} LIMIT {_PAGE}""",
            (start, *values),
        ):
            yield from (value.decode() for (value,) in page)
            start = page[-1][0] + b"\0"


def _after(prefix: str) -> bytes:
    return prefix.encode() + b"\xff"  # No UTF-8 holds this byte.


def _row(values: tuple[Any, ...]) -> Row:
    return Row(About(values[0].decode(), values[1].decode(), *values[2:6]), *values[6:])
