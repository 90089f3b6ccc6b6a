"""The word rules, which split documents and queries alike. docs/documents.md states them."""

import re
import string
import unicodedata
from bisect import bisect_right
from collections.abc import Iterator
from itertools import accumulate
from typing import NamedTuple

from p3_common.text.characters import FOLDED, KINDS

VERSION = 1
"""Stored with each index. It rises with any change to what `split` returns."""

# Both patterns match the kinds of a text's characters, as `characters.Kind` spells them.
_WORD = re.compile(
    r"""
      [abdA]
      (?: [abm]
        | (?<!A)d | (?<!d)A             # a raised letter does not merge with a digit
        | (?<=d)\.d                     # 2.5 and 1,000
      )*+
      (?: (?<=[ab])(?<![ab]{3})D+ )?    # m² and cm³ are units, but in "diabetes²" it is a note
    | D+
    | (?: LV?T? | [uVT] ) m*            # a character of an unspaced script, with its marks
    """,
    re.VERBOSE,
)
_ACCENTS = re.compile(r"(?<=[adA])m+")


class Span(NamedTuple):
    """A word and its place in the text. The words of one character, such as ½, share a place."""

    word: str
    start: int
    end: int


def spans(text: str) -> list[Span]:
    """The words of `split`, each with its place. Several times slower."""
    folded_starts = [0, *accumulate(len(FOLDED[ord(character)]) for character in text)]
    found = []
    for word, start, end in _scan(text):
        first = bisect_right(folded_starts, start) - 1
        # Characters that fold to nothing, such as a last vowel mark, go with the word before them.
        after = max(bisect_right(folded_starts, end) - 1, bisect_right(folded_starts, end - 1))
        found.append(Span(word, first, after))
    return found


def _scan(text: str) -> Iterator[tuple[str, int, int]]:
    """The rules in full. The offsets are those of the folded text."""
    folded, kinds = text.translate(FOLDED), text.translate(KINDS)
    for match in _WORD.finditer(kinds):
        start, end = match.span()
        word = folded[start:end]
        if not word.isascii():
            word = unicodedata.normalize("NFC", _without_accents(word, match[0]))
        yield word, start, end


def _without_accents(word: str, kinds: str) -> str:
    if "m" not in kinds:
        return word
    kept, position = [], 0
    for accents in _ACCENTS.finditer(kinds):
        kept.append(word[position : accents.start()])
        position = accents.end()
    return "".join(kept) + word[position:]


# The fast path works on UTF-8. It settles all that is ASCII, and leaves the rest to `_scan`.
# A point or comma that may lie between digits hides as FE or FF, which UTF-8 never uses.
_INNER_POINT = re.compile(rb"\.(?<=[0-9\x80-\xfd]\.)(?=[0-9\x80-\xfd])")
_INNER_COMMA = re.compile(rb",(?<=[0-9\x80-\xfd],)(?=[0-9\x80-\xfd])")
_ASCII_FOLDED = (
    bytes(
        ord(character.lower() if character in string.ascii_letters + string.digits else " ")
        for character in map(chr, range(0x80))
    )
    + bytes(range(0x80, 0xFE))
    + b".,"
)
_NOT_ASCII_TO_BLANK = re.compile(r"[^\x00-\x7f][^ ]*")


def split(text: str) -> list[str]:
    """The words of one field, in order. A word never holds white space or "|"."""
    encoded = text.encode("utf-8", "surrogatepass")
    encoded = _INNER_COMMA.sub(b"\xff", _INNER_POINT.sub(b"\xfe", encoded))
    blanked = encoded.translate(_ASCII_FOLDED).decode("utf-8", "surrogatepass")
    if blanked.isascii():
        return blanked.split()

    words: list[str] = []
    known: dict[str, list[str]] = {}
    position = 0
    for match in _NOT_ASCII_TO_BLANK.finditer(blanked):
        start = max(position, blanked.rfind(" ", position, match.start()) + 1)
        words += blanked[position:start].split()
        position = match.end()
        run = blanked[start:position]
        if run not in known:
            known[run] = [word for word, _, _ in _scan(run)]
        words += known[run]
    words += blanked[position:].split()
    return words
