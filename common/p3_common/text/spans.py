"""Words with their places, in little more memory than a byte for each character of the text."""

import re
from bisect import bisect_right
from collections.abc import Iterator
from itertools import accumulate
from typing import NamedTuple

from p3_common.text.characters import FOLDED, KINDS
from p3_common.text.normal_forms import normalised

# Both patterns match the kinds of a text's characters, as `characters.Kind` spells them.
WORD = re.compile(
    r"""
      [abdA]
      (?: [abm]++
        | (?<!A)d | (?<!d)A             # a raised letter does not merge with a digit
        | (?<=d)\.d                     # 2.5 and 1,000
      )*+
      (?: (?<=[ab])(?<![ab]{3})D+ )?    # m² and cm³ are units, but in "diabetes²" it is a note
    | D+
    | (?: LV?T? | [uVT] ) m*            # a character of an unspaced script, with its marks
    """,
    re.VERBOSE,
)
ACCENTS = re.compile(r"(?<=[adA])m+")

_CHUNK = 4096
_LONGEST = 1 << 20
"""Folded characters. No query has so long a word, so none can tell what follows them."""

_WORD = re.compile(WORD.pattern.encode("ascii", "replace"), re.VERBOSE)
_ACCENTS = re.compile(ACCENTS.pattern.encode())
_NOT_A_MARK = re.compile(b"[^m]")


class Span(NamedTuple):
    """A word and its place in the text. The words of one character, such as ½, share a place."""

    word: str
    start: int
    end: int


def spans(text: str) -> list[Span]:
    """The words of `split`, each with its place. Several times slower."""
    return list(spans_within(text, 0, len(text)))


def spans_within(text: str, start: int, end: int) -> Iterator[Span]:
    """A word too long for any query is cut short, though its place is whole."""
    folding = _Folding(text, start, end)
    for match in _WORD.finditer(folding.kinds):
        low, high = match.span()
        first = folding.origin(low)
        word = "".join(folding.without_accents(low, high))
        # Characters that fold to nothing, such as a last vowel mark, go with the word before them.
        after = max(folding.origin(high - 1) + 1, folding.origin(high))
        yield Span(normalised("NFC", word), first, after)


class _Folding:
    """A text's folded form. Only its kinds are kept whole, and the rest for one chunk."""

    def __init__(self, text: str, start: int, end: int) -> None:
        self._text, self._end = text, end
        self._chunks = range(start, end, _CHUNK)
        self._folded_starts: list[int] = []
        self.kinds = bytearray()
        for chunk in self._chunks:
            self._folded_starts.append(len(self.kinds))
            self.kinds += self._chunk_at(chunk).translate(KINDS).encode()
        self._start, self._folded, self._offsets = start, "", [0]

    def origin(self, offset: int) -> int:
        """Where in the text the character is that this folded one came from."""
        if offset == len(self.kinds):
            return self._end
        self._turn_to(offset)
        return self._start + bisect_right(self._offsets, offset) - 1

    def without_accents(self, low: int, high: int) -> Iterator[str]:
        room = _LONGEST
        while low < high and room > 0:
            stop = min(high, low + room)
            if accents := _ACCENTS.search(self.kinds, low, stop):
                kept, resume = accents.start(), self._past_marks(accents.end(), high)
            else:  # Normalising may move any of a letter's marks to the front, so all are kept.
                kept = resume = self._past_marks(stop, high)
            yield from self._between(low, kept)
            room, low = room - (kept - low), resume

    def _past_marks(self, low: int, high: int) -> int:
        other = _NOT_A_MARK.search(self.kinds, low, high)
        return other.start() if other else high

    def _between(self, low: int, high: int) -> Iterator[str]:
        while low < high:
            self._turn_to(low)
            yield self._folded[low - self._offsets[0] : high - self._offsets[0]]
            low = self._offsets[-1]

    def _turn_to(self, offset: int) -> None:
        if self._offsets[0] <= offset < self._offsets[-1]:
            return
        number = bisect_right(self._folded_starts, offset) - 1
        self._start = self._chunks[number]
        pieces = list(map(FOLDED.__getitem__, map(ord, self._chunk_at(self._start))))
        self._folded = "".join(pieces)
        self._offsets = list(accumulate(map(len, pieces), initial=self._folded_starts[number]))

    def _chunk_at(self, start: int) -> str:
        return self._text[start : min(start + _CHUNK, self._end)]
