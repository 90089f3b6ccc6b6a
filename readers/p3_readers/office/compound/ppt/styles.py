"""Applies the fonts and raised positions of a text's runs."""

from collections.abc import Sequence

from p3_readers.office.compound.container import number, utf16
from p3_readers.office.runs import spelled

# A run starts with a mask of the properties that follow. These are their bits and sizes, in order.
_TAB_STOPS = 0x100000
_PARAGRAPH = [
    *((bits, 2) for bits in (0xF, 0x80, 0x10, 0x40)),
    (0x20, 4),
    *((bits, 2) for bits in (0x800, 0x1000, 0x2000, 0x4000, 0x100, 0x400, 0x8000, _TAB_STOPS)),
    *((bits, 2) for bits in (0x10000, 0xE0000, 0x200000)),
]
_FONT, _SYMBOL_FONT, _POSITION = 0x10000, 0x800000, 0x80000
_CHARACTER = [
    *((bits, 2) for bits in (0xFFFF, _FONT, 0x200000, 0x400000, _SYMBOL_FONT, 0x20000)),
    (0x40000, 4),
    (_POSITION, 2),
]


def styled(units: bytes, style: bytes, fonts: Sequence[str]) -> str:
    """Takes the text in UTF-16, whose units the runs count. Raises ValueError if they end early."""
    length = len(units) // 2
    at = covered = 0
    while covered <= length:  # The runs also cover the last paragraph's end.
        covered += number(style, at, 4)
        _, at = _properties(style, at + 6, _PARAGRAPH)
    pieces, start = [], 0
    while start < length:
        end = start + number(style, at, 4)
        values, at = _properties(style, at + 4, _CHARACTER)
        font, symbols = (
            fonts[values[key]] if values.get(key, len(fonts)) < len(fonts) else ""
            for key in (_FONT, _SYMBOL_FONT)
        )
        raised = 0 < values.get(_POSITION, 0) < 0x8000
        pieces.append(spelled(utf16(units[2 * start : 2 * end]), font, raised, symbols))
        start = end
    return "".join(pieces)


def _properties(style: bytes, at: int, layout: list[tuple[int, int]]) -> tuple[dict[int, int], int]:
    mask, values = number(style, at, 4), {}
    at += 4
    for bits, size in layout:
        if mask & bits:
            values[bits] = number(style, at, size)
            at += size + (4 * values[bits] if bits == _TAB_STOPS else 0)
    return values, at
