"""One plaintext document, split into words, in which the clauses of a query are looked for."""

import re
from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice, pairwise

from p3_common.text import words
from p3_common.text.clauses import Clause
from p3_common.text.searchable import Text
from p3_common.text.signs import signs_in
from p3_common.text.spans import Span, spans_within
from p3_common.text.terms import is_prefix

_BLOCK = 2048
"""Characters that are split at a time. Places are worked out only for blocks with a match."""
_LONG_BLOCK = 1 << 16
"""One that found no separator to end at. Splitting it whole would copy it many times."""
# Any ASCII sign, but a point or comma only where no digit can follow it.
_SEPARATOR = re.compile(r"[\0-/:-@\[-`{-\x7f。、](?:(?<![.,])|(?=[\0-/:-\x7f]))")

Place = tuple[int, int]
Forms = Mapping[str, Sequence[str]]


class Scan:
    def __init__(self, text: Text) -> None:
        self._text = text
        self._blocks: list[Place] = []
        self._block_starts_in_words: list[int] = []
        self._places: dict[int, array[int]] = {}
        """By block: the start and the end of each word in turn."""
        pieces, length = [], 0
        for field in pairwise((0, *text.breaks, len(text.content))):
            for block, block_words, places in self._split(*field):
                if places:
                    self._places[len(self._blocks)] = places
                self._blocks.append(block)
                self._block_starts_in_words.append(length)
                pieces.append(" ".join(["", *block_words]))
                length += len(pieces[-1])
            pieces.append(" |")
            length += 2
        self.words = "".join(pieces)
        """Each word after a blank, and " |" after each field. A word is known by its blank."""

    def matches(self, clause: Clause, forms: Forms, literal: bool) -> Iterator[re.Match[str]]:
        """In order, and without overlap."""
        pattern = pattern_of(clause, forms)
        position = 0
        while match := pattern.search(self.words, position):
            if literal and not self._has_signs(match, clause):
                position = match.start() + 1
            else:
                position = match.end()
                yield match

    def place(self, match: re.Match[str]) -> Place:
        return self.place_of(*match.span())

    def place_of(self, start: int, end: int) -> Place:
        """Where a stretch of `words` lies in the original text."""
        return self._place(start)[0], self._place(self._previous(end))[1]

    def position_of(self, field_start: int) -> int:
        """Where in `words` the text goes on from the start of a field."""
        block = bisect_left(self._blocks, (field_start, 0))
        return self._block_starts_in_words[block] if block < len(self._blocks) else len(self.words)

    def _split(self, low: int, high: int) -> Iterator[tuple[Place, list[str], "array[int] | None"]]:
        """Each block that has words, with their places if those came to light on the way."""
        content = self._text.content
        for start, end in self._cut(low, high):
            if end - start > _LONG_BLOCK:
                spans = spans_within(content, start, end)
                while some := list(islice(spans, _BLOCK)):
                    yield (start, end), [span.word for span in some], _packed(some)
            elif block_words := words.split(content[start:end]):
                yield (start, end), block_words, None

    def _cut(self, start: int, end: int) -> Iterator[Place]:
        while separator := _SEPARATOR.search(self._text.content, start + _BLOCK, end):
            yield start, separator.end()
            start = separator.end()
        yield start, end

    def _has_signs(self, match: re.Match[str], clause: Clause) -> bool:
        """Between adjacent words the signs are the typed ones. Elsewhere, more may lie beyond."""
        for number, step in enumerate(clause):
            start, end = match.span(number + 1)
            before, after = step.signs
            if number and not step.gap and self._signs_at(start) != before:
                return False
            if before and not self._signs_at(start).endswith(before):
                return False
            if after and not self._signs_at(end).startswith(after):
                return False
            if (last := self._previous(end)) != start and self._signs_at(last):
                return False
        return True

    def _signs_at(self, blank: int) -> str:
        """What the text has in the place of this blank, within one field."""
        previous = self._previous(blank)
        low = None if previous < 0 or self._ends_field(previous) else self._place(previous)[1]
        high = None if self._ends_field(blank) else self._place(blank)[0]
        start, end = field_at(self._text, self._place(previous if high is None else blank)[0])
        return signs_in(self._text.content[low or start : end if high is None else high])

    def _previous(self, blank: int) -> int:
        return self.words.rfind(" ", 0, blank)

    def _ends_field(self, blank: int) -> bool:
        return self.words[blank + 1] == "|"

    def _place(self, blank: int) -> Place:
        block = bisect_right(self._block_starts_in_words, blank) - 1
        if block not in self._places:
            self._places[block] = _packed(spans_within(self._text.content, *self._blocks[block]))
        at = 2 * self.words.count(" ", self._block_starts_in_words[block], blank)
        return self._places[block][at], self._places[block][at + 1]


def _packed(spans: Iterable[Span]) -> "array[int]":
    return array("I", (offset for span in spans for offset in (span.start, span.end)))


def field_at(text: Text, offset: int) -> Place:
    field = bisect_right(text.breaks, offset)
    start = text.breaks[field - 1] if field else 0
    return start, text.breaks[field] if field < len(text.breaks) else len(text.content)


def pattern_of(clause: Clause, forms: Forms) -> re.Pattern[str]:
    """It has one group for each step."""

    def of_word(word: str) -> str:
        if is_prefix(word):
            return f" {re.escape(word[:-1])}[^ ]*+"
        return f" (?:{'|'.join(map(re.escape, (word, *forms.get(word, ()))))})(?= )"

    return re.compile(
        "".join(
            " [^ |]++" * step.gap
            + f"({'|'.join(''.join(map(of_word, writing)) for writing in step.writings)})"
            for step in clause
        )
    )
