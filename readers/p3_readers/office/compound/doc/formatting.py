"""The formatting that changes what a Word file's characters say."""

import struct
from bisect import bisect_right
from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from p3_readers.office.compound.container import number, utf16
from p3_readers.office.compound.doc.streams import Streams, Table, positions

_PAGE = 512
_DELETED, _POSITION, _SCRIPT, _FONT = 0x0800, 0x4845, 0x2A48, 0x4A4F
_SYMBOL, _CHARACTER_STYLE, _DATA_OFFSET = 0x6A09, 0x4A30, 0x6A03
_IN_TABLE, _ENDS_INNER_CELL, _DROP_CAP, _TABLE_DEFINITION = 0x2416, 0x244B, 0x442C, 0xD608
_OPERAND_BYTES = (1, 1, 2, 4, 2, 2, None, 3)
_MOST_PARENTS = 12


class Look(NamedTuple):
    font: str
    raised: bool
    deleted: bool
    symbol: str
    """The character that Insert Symbol put here, in `font`."""
    data_offset: int | None
    in_table: bool
    ends_cell: bool
    is_drop_cap: bool


class Formatting:
    def __init__(self, streams: Streams) -> None:
        self._fonts = dict(enumerate(_font_names(streams.table(Table.FONTS))))
        self._styles = dict(_styles(streams.table(Table.STYLES)))
        self._characters = _Runs(streams.main, streams.table(Table.CHARACTER_PAGES), False)
        self._paragraphs = _Runs(streams.main, streams.table(Table.PARAGRAPH_PAGES), True)
        self._look = lru_cache(4096)(self._compute_look)

    def at(self, offset: int, modifiers: bytes) -> tuple[Look, float]:
        """The look of the text at an offset in the main stream, and the offset where it ends."""
        character, character_end = self._characters.at(offset)
        paragraph, paragraph_end = self._paragraphs.at(offset)
        return self._look(paragraph, character, modifiers), min(character_end, paragraph_end)

    def _compute_look(self, paragraph: bytes, character: bytes, modifiers: bytes) -> Look:
        own = _properties(character) | _properties(modifiers)
        values = self._inherited(int.from_bytes(paragraph[:2], "little"))
        if _CHARACTER_STYLE in own:
            values |= self._inherited(own[_CHARACTER_STYLE])
        values |= _properties(paragraph[2:]) | own
        code, font = (
            divmod(values[_SYMBOL], 1 << 16) if _SYMBOL in values else (0, values.get(_FONT, -1))
        )
        return Look(
            self._fonts.get(font, ""),
            raised=values.get(_SCRIPT) == 1 or 3 < values.get(_POSITION, 0) < 0x8000,
            deleted=bool(values.get(_DELETED, 0) & 1),
            symbol=chr(code) if code else "",
            data_offset=values.get(_DATA_OFFSET),
            in_table=bool(values.get(_IN_TABLE)),
            ends_cell=bool(values.get(_ENDS_INNER_CELL)),
            is_drop_cap=bool(values.get(_DROP_CAP, 0) & 7),
        )

    def _inherited(self, style: int) -> dict[int, int]:
        values: dict[int, int] = {}
        for _ in range(_MOST_PARENTS):
            if style in self._styles:
                style, modifiers = self._styles[style]
                values = _properties(modifiers) | values
        return values


class _Runs:
    """Formatting is kept on pages, each with the bounds of some runs and their modifiers."""

    def __init__(self, main: bytes, table: bytes, of_paragraphs: bool) -> None:
        count = max(len(positions(table, 4)) - 1, 0)
        pages = struct.unpack_from(f"<{count}I", table, 4 * count + 4) if count else ()
        starts = {_PAGE * (page & 0x3FFFFF) for page in pages}
        self._runs = sorted(
            run for start in starts for run in _page(main[start : start + _PAGE], of_paragraphs)
        )
        self._ends = [end for end, _, _ in self._runs]

    def at(self, offset: int) -> tuple[bytes, float]:
        if (index := bisect_right(self._ends, offset)) == len(self._runs):
            return b"", float("inf")
        end, start, modifiers = self._runs[index]
        return (modifiers, end) if start <= offset else (b"", start)


def _page(page: bytes, of_paragraphs: bool) -> Iterator[tuple[int, int, bytes]]:
    count = page[_PAGE - 1]
    for index, (start, end) in enumerate(pairwise(struct.unpack_from(f"<{count + 1}I", page))):
        at = 2 * page[4 * count + 4 + index * (13 if of_paragraphs else 1)]
        size = page[at] if at else 0
        if at and of_paragraphs:
            at, size = (at, 2 * size - 1) if size else (at + 1, 2 * page[at + 1])
        yield end, start, page[at + 1 : at + 1 + size]


def _properties(modifiers: bytes) -> dict[int, int]:
    """The operand of each modifier that has a fixed size, by its code."""
    values, at = {}, 0
    while at + 2 < len(modifiers):
        code = number(modifiers, at)
        at += 2
        if size := _OPERAND_BYTES[code >> 13]:
            values[code] = int.from_bytes(modifiers[at : at + size], "little")
        elif code == _TABLE_DEFINITION:
            size = int.from_bytes(modifiers[at : at + 2], "little") + 1
        else:
            size = modifiers[at] + 1
        at += size
    return values


def _font_names(table: bytes) -> Iterator[str]:
    at = 4
    while at < len(table):
        end = at + 1 + table[at]
        yield utf16(table[at + 40 : end]).partition("\0")[0]
        at = end


def _styles(table: bytes) -> Iterator[tuple[int, tuple[int, bytes]]]:
    """By number, the parent and the character modifiers of paragraph and character styles."""
    if not table:
        return
    header_size, count, base_size = struct.unpack_from("<HHH", table)
    at = 2 + header_size
    for index in range(count):
        style = table[at + 2 : at + 2 + int.from_bytes(table[at : at + 2], "little")]
        at += 2 + len(style) + len(style) % 2
        if len(style) < base_size + 2:
            continue
        parent, kind = divmod(number(style, 2), 16)
        rest = style[base_size + 4 + 2 * number(style, base_size) :]
        if kind == 1:  # The paragraph's own modifiers come first.
            size = int.from_bytes(rest[:2], "little")
            rest = rest[2 + size + size % 2 :]
        if kind in (1, 2):
            yield index, (parent, rest[2 : 2 + int.from_bytes(rest[:2], "little")])
