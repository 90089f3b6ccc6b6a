"""Where a Word file keeps its characters: in pieces, listed by a table."""

import struct
from collections.abc import Iterator
from enum import IntEnum
from itertools import pairwise
from typing import NamedTuple

from p3_readers.base import protected
from p3_readers.office.compound.container import Storage, number

_WORD_97 = 0xC0
_FAST_SAVED, _ENCRYPTED, _SECOND_TABLE, _WIDE = 0x4, 0x100, 0x200, 0x1000
_ONE_BYTE = 1 << 30
# The short forms that a piece may carry of "deleted" and "superscript".
_SHORT_MODIFIERS = {0x41: b"\x00\x08", 0x68: b"\x48\x2a"}


class Table(IntEnum):
    """The place of a table's offset and size in the file's header."""

    STYLES = 1
    FOOTNOTES = 3
    COMMENTS = 5
    HEADERS = 11
    CHARACTER_PAGES = 12
    PARAGRAPH_PAGES = 13
    FONTS = 15
    PIECES = 33
    ENDNOTES = 47
    TEXT_BOXES = 56
    HEADER_TEXT_BOXES = 58


class Piece(NamedTuple):
    start: int
    """Its first character's position in the document."""
    end: int
    offset: int
    width: int
    """The bytes in a character."""
    modifiers: bytes


class Streams:
    def __init__(self, root: Storage) -> None:
        self.main = root.read("worddocument")
        self._flags = number(self.main, 0x0A)
        if self._flags & _ENCRYPTED:
            raise protected()
        self.is_before_97 = number(self.main, 2) < _WORD_97
        self._tables = root.read("1table" if self._flags & _SECOND_TABLE else "0table")
        self.data = root.read("data")

    def table(self, table: Table) -> bytes:
        offset, size = struct.unpack_from("<II", self.main, 0x9A + 8 * table)
        return self._tables[offset : offset + size]

    def pieces(self) -> Iterator[Piece]:
        if not self.is_before_97:
            return _pieces(self.table(Table.PIECES))
        width = 2 if self._flags & _WIDE else 1  # The East Asian editions.
        if self._flags & _FAST_SAVED:
            offset, size = struct.unpack_from("<II", self.main, 0x160)
            pieces = _pieces(self.main[offset : offset + size])
            return (piece._replace(width=width) for piece in pieces)
        start, end = struct.unpack_from("<II", self.main, 0x18)
        return iter([Piece(0, (end - start) // width, start, width, b"")])

    def story_starts(self) -> list[int]:
        """The positions at which a note, header or text box starts. They follow the body."""
        lengths = struct.unpack_from("<8I", self.main, 0x4C)
        # With the bytes that each table holds for a story. The body and macros have none.
        tables = [(Table.FOOTNOTES, 0), (Table.HEADERS, 0), None, (Table.COMMENTS, 0)]
        tables += [(Table.ENDNOTES, 0), (Table.TEXT_BOXES, 22), (Table.HEADER_TEXT_BOXES, 22)]
        starts, base = set(), lengths[0]
        for length, table in zip(lengths[1:], tables, strict=True):
            starts.add(base)
            if table and length:
                within = positions(self.table(table[0]), table[1])
                starts.update(base + start for start in within if start < length)
            base += length
        return sorted(starts)


def positions(table: bytes, entry_size: int) -> tuple[int, ...]:
    """Most tables are n + 1 positions, and then an entry for each of the n stretches."""
    count = (len(table) - 4) // (4 + entry_size) + 1
    return struct.unpack_from(f"<{max(count, 0)}I", table)


def _pieces(table: bytes) -> Iterator[Piece]:
    shared, at = [], 0
    while table[at] == 1:
        end = at + 3 + number(table, at + 1)
        shared.append(table[at + 3 : end])
        at = end
    table = table[at + 5 : at + 5 + number(table, at + 1, 4)]
    bounds = positions(table, 8)
    for index, (start, end) in enumerate(pairwise(bounds)):
        offset, change = struct.unpack_from("<2xIH", table, 4 * len(bounds) + 8 * index)
        modifiers = b""
        if change & 1 and change >> 1 < len(shared):
            modifiers = shared[change >> 1]
        elif not change & 1 and (code := _SHORT_MODIFIERS.get((change & 0xFF) >> 1)):
            modifiers = code + bytes([change >> 8])
        if end < start:
            raise ValueError("The pieces are out of order.")
        if offset & _ONE_BYTE:
            yield Piece(start, end, (offset ^ _ONE_BYTE) // 2, 1, modifiers)
        else:
            yield Piece(start, end, offset, 2, modifiers)
