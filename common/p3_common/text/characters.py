"""What each character becomes inside a word.

Indexes outlive Python versions, so nothing here may change with the interpreter's Unicode data.
Which characters make words comes from a frozen table. Only those are decomposed and case-folded,
and Unicode's stability policy fixes both results once a character has been assigned.
"""

import unicodedata
from bisect import bisect_right
from collections.abc import Callable
from enum import StrEnum
from functools import cache

from p3_common.text import character_table


class Kind(StrEnum):
    """One letter each, so that a text's kinds are a string that a pattern can match."""

    SEPARATOR = " "
    POINT = "."
    DIGIT = "d"
    LATIN_OR_GREEK = "a"
    OTHER_LETTER = "b"
    MARK = "m"
    UNSPACED = "u"
    HANGUL_LEAD = "L"
    HANGUL_VOWEL = "V"
    HANGUL_TAIL = "T"
    RAISED_DIGIT = "D"
    RAISED_LETTER = "A"
    # Folding replaces these three, so they never reach a pattern.
    IGNORED = "i"
    NUMBER = "n"
    SHORTHAND = "s"


_TABLE = {
    Kind.DIGIT: character_table.DIGITS,
    Kind.LATIN_OR_GREEK: character_table.LATIN_AND_GREEK,
    Kind.OTHER_LETTER: character_table.OTHER_LETTERS,
    Kind.MARK: character_table.MARKS,
    Kind.UNSPACED: character_table.UNSPACED,
    Kind.IGNORED: character_table.IGNORED,
    Kind.NUMBER: character_table.NUMBERS,
    Kind.SHORTHAND: character_table.SHORTHAND,
}
_HANGUL_PARTS = {
    Kind.HANGUL_LEAD: range(0x1100, 0x115F),
    Kind.HANGUL_VOWEL: range(0x1161, 0x11A8),
    Kind.HANGUL_TAIL: range(0x11A8, 0x1200),
}
_POINTS = {".": ".", ",": ",", "．": ".", "，": ",", "\u066b": ".", "\u066c": ","}

# Accented letters and ligatures that Unicode does not decompose. The dotless i is here because
# its capital is I.
_PLAIN_LETTERS = str.maketrans(
    {"ø": "o", "ł": "l", "đ": "d", "ħ": "h", "ŧ": "t", "ı": "i", "æ": "ae", "œ": "oe"}
)


@cache
def _ranges() -> list[tuple[int, int, Kind]]:
    return sorted(
        (int(item.partition("-")[0], 16), int(item.rpartition("-")[2], 16), kind)
        for kind, items in _TABLE.items()
        for item in items.split()
    )


def _kind_of(character: str) -> Kind:
    code = ord(character)
    for kind, codes in _HANGUL_PARTS.items():
        if code in codes:
            return kind
    first, last, kind = _ranges()[bisect_right(_ranges(), code, key=lambda item: item[0]) - 1]
    return kind if first <= code <= last else Kind.SEPARATOR


def _fold(character: str) -> list[tuple[str, Kind]]:
    if character in _POINTS:
        return [(_POINTS[character], Kind.POINT)]
    blank = (" ", Kind.SEPARATOR)
    kind = _kind_of(character)
    if kind is Kind.SEPARATOR:
        return [blank]
    if kind is Kind.IGNORED:
        return []

    folded = unicodedata.normalize("NFKD", unicodedata.normalize("NFKD", character).casefold())
    parts = [(part, _kind_of(part)) for part in folded.translate(_PLAIN_LETTERS)]
    parts = [
        (part, Kind.OTHER_LETTER if its_kind is Kind.NUMBER else its_kind)
        for part, its_kind in parts
        if its_kind is not Kind.IGNORED
    ]
    if unicodedata.decomposition(character).startswith("<super>"):
        raised = {Kind.DIGIT: Kind.RAISED_DIGIT, Kind.LATIN_OR_GREEK: Kind.RAISED_LETTER}
        return [(part, raised.get(its_kind, its_kind)) for part, its_kind in parts]
    if kind is Kind.NUMBER and not unicodedata.decomposition(character).startswith("<sub>"):
        return [blank, *parts, blank]  # ½ and ② stand apart from their neighbours.
    return parts


class _Translation(dict[int, str]):
    """A table for `str.translate` that fills as characters are met."""

    _MOST_ENTRIES = 1 << 16

    def __init__(self, translate: Callable[[str], str]) -> None:
        self._translate = translate

    def __missing__(self, code: int) -> str:
        translated = self._translate(chr(code))
        if len(self) < self._MOST_ENTRIES:
            self[code] = translated
        return translated


FOLDED = _Translation(lambda character: "".join(part for part, _ in _fold(character)))
"""Each character decomposed and in lower case."""

KINDS = _Translation(lambda character: "".join(kind for _, kind in _fold(character)))
"""The `Kind` of each character of `FOLDED`, so both translations of a text have one length."""

VISIBLE = _Translation(lambda character: character if _fold(character) else "")
"""Each character as it is, unless the word rules ignore it."""
