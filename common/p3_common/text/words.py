"""The word rules, which split documents and queries alike. docs/using/documents.md states them."""

import re
import string
from collections.abc import Iterator

from p3_common.text.characters import FOLDED, KINDS
from p3_common.text.normal_forms import normalised
from p3_common.text.spans import ACCENTS, WORD
from p3_common.text.spans import Span as Span
from p3_common.text.spans import spans as spans

VERSION = 1
"""Stored with each index. It rises with any change to what `split` returns."""


def _scan(text: str) -> Iterator[str]:
    """The rules in full."""
    folded, kinds = text.translate(FOLDED), text.translate(KINDS)
    for match in WORD.finditer(kinds):
        word = folded[match.start() : match.end()]
        yield word if word.isascii() else normalised("NFC", _without_accents(word, match[0]))


def _without_accents(word: str, kinds: str) -> str:
    if "m" not in kinds:
        return word
    kept, position = [], 0
    for accents in ACCENTS.finditer(kinds):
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
            known[run] = list(_scan(run))
        words += known[run]
    words += blanked[position:].split()
    return words
