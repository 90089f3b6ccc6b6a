"""Names, sizes and dates, as far as a user's folders allow."""

from collections.abc import Iterator
from itertools import islice

from p3_common.wire import owner_pb2 as wire
from p3_owner.access.folders import Folders
from p3_owner.collection import names
from p3_owner.collection.versions.reading import LIVE_ONES, PAGE, TRASHED_ONES, Reading
from p3_owner.collection.versions.rows import after

_BY_FILE = f"""SELECT file, sum(name > file AND name >= x'01'), sum(words), max(modified),
    sum(size * (name >= x'01')), sum(size * (name < x'01')), max(append_key != x'')
    FROM {LIVE_ONES} AND file >= ? AND file < ? GROUP BY file ORDER BY file LIMIT ?"""


class Listing:
    def __init__(self, reading: Reading) -> None:
        self._rows = reading.rows

    def documents(
        self, folders: Folders, prefix: str, *, unsearchable: bool = False
    ) -> Iterator[tuple[str, int, int | None, int]]:
        """Each one's name, size, date and count of words, by name."""
        query = f"""SELECT name, file, size, modified, words FROM {LIVE_ONES} AND name >= ?
            AND name < ? {"AND words = 0" * unsearchable} ORDER BY name LIMIT {PAGE}"""
        for start, end in _ranges(folders, prefix):
            while page := self._rows(query, start, end):
                for name, file, size, modified, words in page:
                    if folders.holds(file.decode()):
                        yield name.decode(), size, modified, words
                start = page[-1][0] + b"\0"

    def first_name(self, folders: Folders, prefix: str, *, in_trash: bool) -> str | None:
        query = f"""SELECT name, file FROM {TRASHED_ONES if in_trash else LIVE_ONES}
            AND name >= ? AND name < ? ORDER BY name LIMIT 1"""
        for start, end in _ranges(folders, prefix):
            while found := self._rows(query, start, end):
                if folders.holds(found[0][1].decode()):
                    return str(found[0][0].decode())
                start = _past(folders, found[0][1]) or found[0][0] + b"\0"
        return None

    def files(self, folders: Folders, prefix: str) -> Iterator[wire.Listed]:
        for start, end in _ranges(folders, prefix):
            while page := self._rows(_BY_FILE, start, end, PAGE):
                yield from (
                    self._listed(*values) for values in page if folders.holds(values[0].decode())
                )
                start = page[-1][0] + b"\0"

    def file_names(self, folders: Folders, most: int) -> Iterator[str]:
        """The first so many in each folder. It skips over the records of each file."""
        first = f"SELECT min(file) FROM {LIVE_ONES} AND file < ?4 AND file"
        query = f"""WITH RECURSIVE found (past) AS ({first} >= ?3 UNION ALL
            SELECT ({first} > past) FROM found WHERE past IS NOT NULL LIMIT ?5)
            SELECT past FROM found WHERE past IS NOT NULL"""

        def seen(start: bytes, end: bytes) -> Iterator[str]:
            while page := self._rows(
                query, start, end, min(most, PAGE) if folders.hidden else most
            ):
                yield from filter(folders.holds, (file.decode() for (file,) in page))
                start = _past(folders, page[-1][0]) or page[-1][0] + b"\0"

        for bounds in _ranges(folders, ""):
            yield from islice(seen(*bounds), most)

    def children(self, folders: Folders, prefix: str) -> Iterator[wire.Listed]:
        """The files and folders directly under a prefix. It skips over what the folders hold."""
        query = f"SELECT min(file) FROM {LIVE_ONES} AND file >= ? AND file < ?"
        last_folder = None
        for start, end in _ranges(folders, prefix):
            while file := self._rows(query, start, end)[0][0]:
                if past := _past(folders, file):
                    start = past
                    continue
                child, slash, _ = file.decode()[len(prefix) :].partition("/")
                if not slash:
                    start = file + b"\0"
                    yield from (self._listed(*v) for v in self._rows(_BY_FILE, file, start, 1))
                    continue
                start = after(folder := f"{prefix}{child}/")
                if folder != last_folder:
                    yield wire.Listed(name=(last_folder := folder), folder=True)

    def unsearchable(self, folders: Folders) -> int:
        """How many files have no words. It is quick, however many have."""
        among = LIVE_ONES.replace("WHERE", "INDEXED BY wordless WHERE")
        query = f"""SELECT {"name" if folders.hidden else "count(*)"} FROM {among}
            AND words = 0 AND name = file AND name >= ? AND name < ?"""
        found = (each for bounds in _ranges(folders, "") for (each,) in self._rows(query, *bounds))
        return sum(folders.holds(name.decode()) for name in found) if folders.hidden else sum(found)

    def _listed(
        self,
        file: bytes,
        records: int,
        words: int,
        modified: int | None,
        size: int,
        original_size: int,
        is_stream: int,
    ) -> wire.Listed:
        name = file.decode()
        has_original = not records or is_stream or self._has_all_parts(name)
        return wire.Listed(
            name=name,
            size=original_size if records and has_original and not is_stream else size,
            modified=modified,
            searchable=words > 0,
            records=records,
            partial=not has_original,
        )

    def _has_all_parts(self, file: str) -> bool:
        query = f"SELECT name FROM {LIVE_ONES} AND file = ? AND name < x'01'"
        return bool(names.whole_version(n.decode() for (n,) in self._rows(query, file.encode())))


def _past(folders: Folders, file: bytes) -> bytes | None:
    """If the file is hidden, where the names beyond its hidden folder start."""
    hidden = folders.hidden_folder(file.decode())
    return after(hidden) if hidden else None


def _ranges(folders: Folders, prefix: str) -> list[tuple[bytes, bytes]]:
    return [(max(each.encode(), b"\x01"), after(each)) for each in folders.within(prefix)]
