"""The sections of a local file that hold one value for each document, by its number."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from p3_owner.collection.drafts import weight_of
from p3_owner.collection.names import is_part
from p3_owner.collection.versions.rows import About, Row

Column = NDArray[np.integer[Any]]

UNDATED = -(1 << 63)
NO_FOLDER = -1
"""In `folder`, for a part of a record file's original, which no search finds."""
BLANK = About("\0\0", "", 0, b"", 0, 0)
"""Stands for a deleted document of which nothing is known."""

_OF_ROWS: dict[str, tuple[str, Callable[[Row], int]]] = {
    "offset": ("<i8", lambda row: row.offset),
    "length": ("<i8", lambda row: row.length),
    "copy_offset": ("<u8", lambda row: row.text_copy[0]),
    "copy_length": ("<u4", lambda row: row.text_copy[1]),
    "size": ("<i8", lambda row: row.about.size),
    "modified": ("<i8", lambda row: UNDATED if row.about.modified is None else row.about.modified),
    "arrived": ("<i8", lambda row: row.about.arrived),
    "words": ("<u4", lambda row: row.about.words),
    "file_length": ("<u2", lambda row: len(row.about.file.encode())),
    "weight": ("<u4", lambda row: weight_of(row.about.words, row.about.content_size)),
    "bare_weight": ("<u4", lambda row: weight_of(0, row.about.content_size)),
}
TYPES = {name: kind for name, (kind, _) in _OF_ROWS.items()} | {
    "folder": "<i4",
    "by_name": "<u4",
    "name_rank": "<u4",
    "version": "<i8",
    "sorted_versions": "<i8",
    "sorted_numbers": "<u4",
}


def of_rows(rows: Sequence[Row]) -> dict[str, bytes]:
    """Those that the cards and the table decide. `folder` is a place in the sorted `folders`."""
    own = [row.about.file[: row.about.file.rfind("/") + 1].encode() for row in rows]
    places = {folder: place for place, folder in enumerate(sorted(set(own)))}
    folder = [
        NO_FOLDER if is_part(row.about.name) else places[each]
        for row, each in zip(rows, own, strict=True)
    ]
    by_name = sorted(range(len(rows)), key=lambda number: rows[number].about.name)
    return {
        **{name: _encoded(name, list(map(value, rows))) for name, (_, value) in _OF_ROWS.items()},
        "folder": _encoded("folder", folder),
        "by_name": _encoded("by_name", by_name),
        "name_rank": _encoded("name_rank", np.argsort(by_name)),
        "folders": Strings.encode(list(places)),
        "names": Strings.encode([row.about.name.encode() for row in rows]),
    }


def of_versions(ids: Sequence[int]) -> dict[str, bytes]:
    """Each document's version, or 0 for none, and the way back from a version to its number."""
    versions = np.array(ids, np.int64)
    order = np.argsort(versions)
    made = {"version": versions, "sorted_versions": versions[order], "sorted_numbers": order}
    return {name: _encoded(name, values) for name, values in made.items()}


def _encoded(name: str, values: Sequence[int] | Column) -> bytes:
    return np.array(values, TYPES[name]).tobytes()


class Strings(Sequence[bytes]):
    """A section that holds a list: the offset of each item and of the end, and then the items."""

    def __init__(self, section: bytes) -> None:
        self._section = section
        self._bounds = np.frombuffer(section, "<u4", int.from_bytes(section[:4], "little") // 4)

    def __len__(self) -> int:
        return len(self._bounds) - 1

    def __getitem__(self, place: Any) -> Any:
        return self._section[self._bounds[place] : self._bounds[place + 1]]

    @staticmethod
    def encode(items: Sequence[bytes]) -> bytes:
        bounds = np.cumsum([4 * len(items) + 4, *map(len, items)])
        return b"".join((bounds.astype("<u4").tobytes(), *items))
