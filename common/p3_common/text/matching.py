"""A query against one plaintext document: whether it holds, and where."""

import re
from bisect import bisect_right
from collections.abc import Iterator
from itertools import chain, islice, pairwise, zip_longest
from typing import Self

from p3_common.text import words
from p3_common.text.searchable import Text
from p3_common.text.terms import Phrase, Query

_CONTEXT = 60
"""Characters on each side of a match."""
_BLOCK = 2048
"""Characters that are split at a time. Places are worked out only for blocks with a match."""
_MATCHES_PER_SNIPPET = 8
_SEPARATOR = re.compile("[ \t\n\r;/。、]")
_WHITE_SPACE = re.compile(r"\s+")

_Place = tuple[int, int]


class Snippet(str):
    """A match with some context, in the original spelling and on one line."""

    highlights: tuple[tuple[int, int], ...]
    """The start and end of each match in this string, in order and without overlap."""
    page: int | None
    """Where the first match starts, counting from 1, if the document has pages."""

    def __new__(
        cls, content: str, highlights: tuple[tuple[int, int], ...] = (), page: int | None = None
    ) -> Self:
        snippet = super().__new__(cls, content)
        snippet.highlights = highlights
        snippet.page = page
        return snippet


def holds(text: Text, query: Query) -> bool:
    document = _Document(text)

    def has(phrase: Phrase) -> bool:
        return all(pattern.search(document.words) for pattern in _patterns(phrase))

    return (
        any(map(has, query.any_of))
        and all(map(has, query.all_of))
        and not any(map(has, query.none_of))
    )


def snippets(text: Text, query: Query, most: int = 3) -> list[Snippet]:
    """Up to `most`, in the document's order. Each phrase is shown once before any is repeated."""
    if most <= 0:
        return []
    document = _Document(text)
    found: list[list[re.Match[str]]] = []
    for phrase in (*query.any_of, *query.all_of):
        of_phrase = [
            list(islice(pattern.finditer(document.words), most * _MATCHES_PER_SNIPPET))
            for pattern in _patterns(phrase)
        ]
        if all(of_phrase):
            found += of_phrase
    places = [document.place(match) for match in chain(*zip_longest(*found)) if match]

    windows: list[_Place] = []
    for start, end in places:
        if len(windows) < most and not any(low <= start and end <= high for low, high in windows):
            windows.append(_window(text, start, end))
    return [_snippet(text, window, places) for window in _merged(windows)]


def _patterns(phrase: Phrase) -> list[re.Pattern[str]]:
    """What must all be found in `_Document.words` for the phrase to hold."""
    if phrase.offsets is None:
        return [re.compile(f" {re.escape(word)}(?= )") for word in phrase.words]
    slots = ["[^ |]+"] * (phrase.offsets[-1] + 1)
    for offset, word in zip(phrase.offsets, phrase.words, strict=True):
        slots[offset] = re.escape(word)
    return [re.compile(f" {' '.join(slots)}(?= )")]


class _Document:
    def __init__(self, text: Text) -> None:
        self._content = text.content
        self._blocks: list[_Place] = []
        self._block_starts_in_words: list[int] = []
        self._spans: dict[int, list[words.Span]] = {}
        pieces, length = [], 0
        for field in pairwise((0, *text.breaks, len(text.content))):
            for start, end in self._cut(*field):
                if block_words := words.split(text.content[start:end]):
                    self._blocks.append((start, end))
                    self._block_starts_in_words.append(length)
                    pieces.append(" " + " ".join(block_words))
                    length += len(pieces[-1])
            pieces.append(" |")
            length += 2
        self.words = "".join(pieces)
        """Each word after a blank, and " |" after each field."""

    def _cut(self, start: int, end: int) -> Iterator[_Place]:
        while separator := _SEPARATOR.search(self._content, start + _BLOCK, end):
            yield start, separator.end()
            start = separator.end()
        yield start, end

    def place(self, match: re.Match[str]) -> _Place:
        """Where a match in `words` lies in the original text."""
        last_blank = self.words.rfind(" ", match.start(), match.end())
        return self._word_after(match.start())[0], self._word_after(last_blank)[1]

    def _word_after(self, blank: int) -> _Place:
        block = bisect_right(self._block_starts_in_words, blank) - 1
        start, end = self._blocks[block]
        if block not in self._spans:
            self._spans[block] = words.spans(self._content[start:end])
        span = self._spans[block][self.words.count(" ", self._block_starts_in_words[block], blank)]
        return start + span.start, start + span.end


def _window(text: Text, start: int, end: int) -> _Place:
    """The match and its context, within its field and cut at white space where there is any."""
    field = bisect_right(text.breaks, start)
    field_start = text.breaks[field - 1] if field else 0
    field_end = text.breaks[field] if field < len(text.breaks) else len(text.content)
    low, high = max(field_start, start - _CONTEXT), min(field_end, end + _CONTEXT)
    if low > field_start and (gap := _WHITE_SPACE.search(text.content, low, start)):
        low = gap.end()
    if high < field_end and (gaps := list(_WHITE_SPACE.finditer(text.content, end, high))):
        high = gaps[-1].start()
    return low, high


def _merged(places: list[_Place]) -> list[_Place]:
    merged: list[_Place] = []
    for start, end in sorted(places):
        if merged and start < merged[-1][1]:
            merged[-1] = merged[-1][0], max(end, merged[-1][1])
        else:
            merged.append((start, end))
    return merged


def _snippet(text: Text, window: _Place, places: list[_Place]) -> Snippet:
    low, high = window
    inside = _merged([(start, end) for start, end in places if low <= start and end <= high])

    def folded_up_to(end: int) -> str:
        return _WHITE_SPACE.sub(" ", text.content[low:end]).lstrip()

    return Snippet(
        folded_up_to(high).rstrip(),
        tuple((len(folded_up_to(start)), len(folded_up_to(end))) for start, end in inside),
        bisect_right(text.pages, inside[0][0]) or None,
    )
