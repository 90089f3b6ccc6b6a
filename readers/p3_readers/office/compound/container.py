"""A compound file is a small file system: storages that hold streams."""

import os
import struct
from collections.abc import Iterator
from typing import Any, BinaryIO, cast

import olefile

_MOST_REREADING = 3


class Storage:
    """Names are in lower case, because the format ignores case."""

    def __init__(self, file: "_File", entry: Any, path: list[str]) -> None:
        self._file = file
        self._path = path
        self._children = {child.name.lower(): child for child in entry.kids}

    @classmethod
    def open(cls, source: BinaryIO) -> "Storage":
        file = _File(source)
        return cls(file, file.root, [])

    def __contains__(self, name: str) -> bool:
        return name in self._children

    def __iter__(self) -> Iterator[str]:
        return iter(sorted(self._children))

    def storage(self, name: str) -> "Storage":
        return Storage(self._file, self._children[name], [*self._path, name])

    def read(self, name: str) -> bytes:
        """A missing stream is empty."""
        if name not in self._children:
            return b""
        return self._file.read([*self._path, name], self._children[name].size)


class _File:
    """olefile follows a circular chain of sectors for as long as a stated size says."""

    def __init__(self, source: BinaryIO) -> None:
        size = source.seek(0, os.SEEK_END)
        source.seek(0)
        shift, tables, small_tables = struct.unpack("<30xH12xI16xI", source.read(68))
        # Each sector of the table describes a quarter as many sectors as it has bytes.
        if shift not in (9, 12) or (tables - 200) << (2 * shift - 2) > size:
            raise ValueError("The header does not fit the file.")
        self._ole = olefile.OleFileIO(source)
        self.root = cast(Any, self._ole.root)
        if max(small_tables << shift, self.root.size) > size:
            raise ValueError("The small streams do not fit the file.")
        self._left = _MOST_REREADING * size

    def read(self, path: list[str], size: int) -> bytes:
        self._left -= size
        if self._left < 0:
            raise ValueError("The streams do not fit the file.")
        content: bytes = self._ole.openstream(path).read()
        if len(content) < size:
            raise ValueError("A stream is cut off.")
        return content


def number(data: bytes, offset: int, size: int = 2) -> int:
    """Unsigned and little-endian. Raises if it lies outside the data."""
    if not 0 <= offset <= len(data) - size:
        raise ValueError("A structure is cut off.")
    return int.from_bytes(data[offset : offset + size], "little")


def utf16(data: bytes) -> str:
    return data.decode("utf-16-le", "replace")
