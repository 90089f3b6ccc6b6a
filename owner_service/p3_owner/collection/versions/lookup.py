"""Finds live versions by name and by file. No lookup waits for a commit or for the cloud."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from p3_owner.access.folders import Folders
from p3_owner.collection.names import parts_prefix
from p3_owner.collection.versions.listing import Listing
from p3_owner.collection.versions.reading import ALL_ONES, LIVE_ONES, PAGE, Reading
from p3_owner.collection.versions.rows import ABOUT_COLUMNS, About, Fingerprint, Version, after
from p3_owner.collection.versions.trash import Trash
from p3_owner.storage.database import in_statements


class Versions:
    def __init__(self, reading: Reading) -> None:
        self.trash = Trash(reading)
        self.listing = Listing(reading)
        self._reading = reading
        self._rows = reading.rows

    def find(self, name: str) -> Version | None:
        return next(iter(self._live("name = ?", name.encode())), None)

    def find_all(self, names: Iterable[str]) -> dict[str, Version]:
        return {
            version.about.name: version
            for marks, values in in_statements(zip(map(str.encode, names)), 1)
            for version in self._live(f"name IN (VALUES {marks})", *values)
        }

    def named(self, names: Iterable[str]) -> Iterator[Version]:
        """Those in the trash too."""
        for marks, values in in_statements(zip(map(str.encode, names)), 1):
            yield from self._reading.select(ALL_ONES, f"name IN (VALUES {marks})", *values)

    def values_of(self, ids: Iterable[int]) -> dict[int, Sequence[Any]]:
        """For `About.of`, by id. In this form they reach another process many times faster."""
        query = f"SELECT {ABOUT_COLUMNS}, id FROM {ALL_ONES} AND id IN (VALUES {{}})"
        statements = in_statements(zip(sorted(ids)), 1)
        return {
            v[-1]: v for marks, own in statements for v in self._rows(query.format(marks), *own)
        }

    def ids(self) -> list[int]:
        """Of all that are live or in the trash, in order."""
        return [each for (each,) in self._rows(f"SELECT id FROM {ALL_ONES} ORDER BY id")]

    def flawed(self, flaws: int) -> list[int]:
        query = f"SELECT id FROM {ALL_ONES} AND flaws != 0 AND flaws & ?"
        return [each for (each,) in self._rows(query, flaws)]

    def in_file(self, file: str, past: str = "") -> Iterator[Version]:
        """A file's document, or its parts and records, by name."""
        where = f"file = ? AND name > ? ORDER BY name LIMIT {PAGE}"
        while page := self._live(where, file.encode(), past.encode()):
            yield from page
            past = page[-1].about.name

    def names_not_since(self, file: str, time: int) -> list[str]:
        """Of a file's versions that are dated before that time, or not at all."""
        query = f"SELECT name FROM {LIVE_ONES} AND file = ? AND (modified IS NULL OR modified < ?)"
        return [name.decode() for (name,) in self._rows(query, file.encode(), time)]

    def stored_after(self, version: int) -> list[tuple[str, str]]:
        """The file and the name of each with a higher id."""
        found = self._rows(f"SELECT file, name FROM {LIVE_ONES} AND id > ?", version)
        return [(file.decode(), name.decode()) for file, name in found]

    def all_in_file(self, file: str) -> list[Version]:
        """Those in the trash too."""
        return self._reading.select(ALL_ONES, "file = ?", file.encode())

    def all_under(self, prefix: str) -> list[Version]:
        """Of the files that start so. Those in the trash too."""
        where = "file >= ? AND file < ?"
        return self._reading.select(ALL_ONES, where, prefix.encode(), after(prefix))

    def first_in_file(self, file: str) -> About | None:
        """If the file has an original, it is that or a part of it."""
        found = self._live("file = ? ORDER BY name LIMIT 1", file.encode())
        return found[0].about if found else None

    def page_of_records(self, file: str, past: str, count: int) -> list[Version]:
        """Shorter names first, which puts numbered records in their order."""
        where = """file = ? AND name >= x'01' AND (length(name), name) > (?, ?)
            ORDER BY length(name), name LIMIT ?"""
        return self._live(where, file.encode(), len(past.encode()), past.encode(), count)

    def last_in_file(self, file: str) -> About | None:
        found = self._live("file = ? ORDER BY name DESC LIMIT 1", file.encode())
        return found[0].about if found else None

    def last_restored(self, file: str) -> About | None:
        found = self._live("file = ? AND restored ORDER BY added DESC LIMIT 1", file.encode())
        return found[0].about if found else None

    def last_restored_under(self, folders: Folders, prefix: str) -> int:
        """The stamp of the latest change that a restore has undone there, or 0."""
        query = f"""SELECT file, max(restored) FROM {LIVE_ONES} AND file >= ? AND file < ?
            AND restored != 0 GROUP BY file"""
        found = (
            row for p in folders.within(prefix) for row in self._rows(query, p.encode(), after(p))
        )
        return max((stamp for file, stamp in found if folders.holds(file.decode())), default=0)

    def is_stream(self, file: str) -> bool:
        return bool((last := self.last_in_file(file)) and last.append_key)

    def stored_append_keys(self, keys: Iterable[bytes]) -> set[bytes]:
        """Those of these that a version has, in the trash or not."""
        query = f"SELECT append_key FROM {ALL_ONES} AND append_key != x'' AND append_key IN"
        return {
            key
            for marks, own in in_statements(zip(keys), 1)
            for (key,) in self._rows(f"{query} (VALUES {marks})", *own)
        }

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

    def read_otherwise(self, reader: int, abilities: int) -> list[tuple[str, bool, bool]]:
        """Files not read so, whether by an older reader, and whether that found no words.

        A file is one document, or else has parts. Streams have neither, and are left out.
        """
        among = LIVE_ONES.replace("WHERE", "INDEXED BY originals WHERE")
        query = f"""SELECT file, reader < ?3, name = file AND words = 0 FROM {among}
            AND (name = file OR name < x'01') AND +file >= x'01'
            AND (reader < ?3 OR abilities != ?4)"""
        return [(file.decode(), *why) for file, *why in self._rows(query, reader, abilities)]

    def wordless(self) -> set[str]:
        query = f"SELECT file FROM {LIVE_ONES} AND words = 0 AND name = file"
        return {file.decode() for (file,) in self._rows(query)}

    def fingerprint(self, file: str) -> Fingerprint | None:
        query = "SELECT fingerprint, documents FROM files WHERE file = ?"
        found = self._reading.plain(query, (file.encode(),))
        return Fingerprint(*found[0]) if found else None

    def files_like(self, fingerprint: bytes, prefix: str) -> list[str]:
        found = self._reading.plain(
            """SELECT file FROM files INDEXED BY by_fingerprint
            WHERE fingerprint = ? AND file >= ? AND file < ? LIMIT 100""",
            (fingerprint, prefix.encode(), after(prefix)),
        )
        return [file.decode() for (file,) in found]

    def _live(self, where: str, *values: object) -> list[Version]:
        return self._reading.select(LIVE_ONES, where, *values)

    def _paged(self, column: str, where: str, *values: bytes, start: bytes = b"") -> Iterator[str]:
        """Distinct values in order, a page at a time, so that no transaction stays open."""
        query = f"""SELECT DISTINCT {column} FROM {LIVE_ONES} AND {column} >= ? AND {where}
            ORDER BY {column} LIMIT {PAGE}"""
        while page := self._rows(query, start, *values):
            yield from (value.decode() for (value,) in page)
            start = page[-1][0] + b"\0"
