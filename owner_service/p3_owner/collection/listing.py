"""Names, sizes and counts, as far as a user's folders allow."""

from collections.abc import Iterator
from typing import NamedTuple

from p3_common.wire import owner_pb2 as wire
from p3_owner.access.folders import Folders
from p3_owner.collection import names
from p3_owner.collection.catalog import PAGE, Catalog
from p3_owner.collection.rows import after

_BY_FILE = """SELECT file, sum(name > file AND name >= x'01'), sum(words), max(modified),
    sum(size * (name >= x'01')), sum(size * (name < x'01')), max(append_key != x'')
    FROM documents WHERE file >= ? AND file < ? GROUP BY file ORDER BY file LIMIT ?"""


class Totals(NamedTuple):
    documents: int
    words: int
    trashed: int


def documents(
    catalog: Catalog, folders: Folders, prefix: str, *, unsearchable: bool = False
) -> Iterator[tuple[str, int, int | None, int]]:
    """Each one's name, size, date and count of words, by name."""
    query = f"""SELECT name, file, size, modified, words FROM documents WHERE name >= ? AND name < ?
        {"AND words = 0" if unsearchable else ""} ORDER BY name LIMIT {PAGE}"""
    for start, end in _ranges(folders, prefix):
        while page := catalog.database.rows(query, (start, end)):
            for name, file, size, modified, words in page:
                if folders.holds(file.decode()):
                    yield name.decode(), size, modified, words
            start = page[-1][0] + b"\0"


def files(catalog: Catalog, folders: Folders, prefix: str) -> Iterator[wire.Listed]:
    for start, end in _ranges(folders, prefix):
        while page := catalog.database.scan(_BY_FILE, (start, end, PAGE)):
            yield from (_listed(catalog, *values) for values in page)
            start = page[-1][0] + b"\0"


def file_names(catalog: Catalog, folders: Folders, most: int) -> Iterator[str]:
    """The first so many in each folder. It skips over the records of each file."""
    query = """WITH RECURSIVE found (file) AS (
        SELECT min(file) FROM documents WHERE file >= ?1 AND file < ?2 UNION ALL
        SELECT (SELECT min(file) FROM documents WHERE file > found.file AND file < ?2)
        FROM found WHERE file IS NOT NULL LIMIT ?3) SELECT file FROM found WHERE file IS NOT NULL"""
    for bounds in _ranges(folders, ""):
        yield from (file.decode() for (file,) in catalog.database.scan(query, (*bounds, most)))


def children(catalog: Catalog, folders: Folders, prefix: str) -> Iterator[wire.Listed]:
    """The files and folders directly under a prefix. It skips over what the folders hold."""
    query = "SELECT min(file) FROM documents WHERE file >= ? AND file < ?"
    last_folder = None
    for start, end in _ranges(folders, prefix):
        while file := catalog.database.rows(query, (start, end))[0][0]:
            child, slash, _ = file.decode()[len(prefix) :].partition("/")
            if not slash:
                start = file + b"\0"
                found = catalog.database.scan(_BY_FILE, (file, start, 1))
                yield from (_listed(catalog, *values) for values in found)
                continue
            start = after(folder := f"{prefix}{child}/")
            if folder != last_folder:
                yield wire.Listed(name=(last_folder := folder), folder=True)


def totals(catalog: Catalog, folders: Folders) -> Totals:
    def summed(table: str, *columns: str) -> list[int]:
        where = "name >= x'01'" + " AND file >= ? AND file < ?" * folders.restricted
        query = f"SELECT {', '.join(columns)} FROM {table} WHERE {where}"
        ranges = _ranges(folders, "") if folders.restricted else [()]
        rows = [catalog.database.scan(query, bounds)[0] for bounds in ranges]
        return [sum(row[place] for row in rows) for place in range(len(columns))]

    documents, words = summed("documents", "count(*)", "ifnull(sum(words), 0)")
    (trashed,) = summed("trash", "count(*)")
    return Totals(documents, words, trashed)


def unsearchable(catalog: Catalog, folders: Folders) -> int:
    """How many files have no words. It is quick, however many have."""
    query = """SELECT count(*) FROM documents INDEXED BY wordless
        WHERE words = 0 AND name = file AND name >= ? AND name < ?"""
    return sum(catalog.database.rows(query, bounds)[0][0] for bounds in _ranges(folders, ""))


def _listed(
    catalog: Catalog,
    file: bytes,
    records: int,
    words: int,
    modified: int | None,
    size: int,
    original_size: int,
    is_stream: int,
) -> wire.Listed:
    name = file.decode()
    has_original = not records or is_stream or names.whole_version(catalog.parts(name))
    return wire.Listed(
        name=name,
        size=original_size if records and has_original and not is_stream else size,
        modified=modified,
        searchable=words > 0,
        records=records,
        partial=not has_original,
    )


def _ranges(folders: Folders, prefix: str) -> list[tuple[bytes, bytes]]:
    return [(max(each.encode(), b"\x01"), after(each)) for each in folders.within(prefix)]
