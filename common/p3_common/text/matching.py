"""A query against one plaintext document: whether it holds, and where."""

import re
from bisect import bisect_right
from collections.abc import Iterator
from itertools import chain, islice, tee, zip_longest
from typing import Self

from p3_common.text.clauses import clauses_of
from p3_common.text.scanning import Place, Scan, field_at
from p3_common.text.searchable import Text
from p3_common.text.terms import Phrase, Query

_CONTEXT = 60
"""Characters on each side of a match."""
_MATCHES_PER_SNIPPET = 8
_LONGEST_MATCH = 1000
_ENDS_OF_A_MATCH = 100
"""Characters that a snippet shows of each end of a longer one."""
_WHITE_SPACE = re.compile(r"\s+")
_UP_TO_LONGEST = re.compile(rf"(?:\s++|\S){{0,{_LONGEST_MATCH}}}")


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
    scan = Scan(text)

    def has(phrase: Phrase) -> bool:
        return all(_first_matches(scan, query, phrase, 1))

    return (
        any(map(has, query.any_of))
        and all(map(has, query.all_of))
        and not any(map(has, query.none_of))
    )


def snippets(text: Text, query: Query, most: int = 3) -> list[Snippet]:
    """Up to `most`, in the document's order. Each phrase is shown once before any is repeated."""
    if most <= 0:
        return []
    # The fields before the pages repeat stretches of them in another reading.
    found = _places(text, query, most * _MATCHES_PER_SNIPPET, min(text.pages, default=0))
    windows: list[Place] = []
    for start, end in found:
        if len(windows) < most and not any(low <= start and end <= high for low, high in windows):
            windows.append(_window(text, start, end))
    return [_snippet(text, window, found) for window in _merged(windows)]


def places(text: Text, query: Query) -> list[Place]:
    """Every match, in order and without overlap."""
    return _merged(_places(text, query, None))


def _places(text: Text, query: Query, most: int | None, start: int = 0) -> list[Place]:
    """Up to `most` of each clause of the phrases that hold, one of each clause in turn."""
    scan = Scan(text)
    found: list[list[re.Match[str]]] = []
    for phrase in (*query.any_of, *query.all_of):
        of_phrase = list(_first_matches(scan, query, phrase, most, start))
        if all(of_phrase):
            found += of_phrase
    return [scan.place(match) for match in chain(*zip_longest(*found)) if match]


def _first_matches(
    scan: Scan, query: Query, phrase: Phrase, most: int | None, start: int = 0
) -> Iterator[list[re.Match[str]]]:
    """Those of each clause from the offset `start` on, or before it if there are none."""
    for clause in clauses_of(phrase, query.loose):
        matches, again = tee(scan.matches(clause, query.forms, query.literal))
        later = (match for match in again if not start or scan.place(match)[0] >= start)
        yield list(islice(later, most)) or list(islice(matches, most))


def _window(text: Text, start: int, end: int) -> Place:
    """The match and its context, within its field and cut at white space where there is any."""
    field_start, field_end = field_at(text, start)
    low, high = max(field_start, start - _CONTEXT), min(field_end, end + _CONTEXT)
    if low > field_start and (gap := _WHITE_SPACE.search(text.content, low, start)):
        low = gap.end()
    if high < field_end and (gaps := list(_WHITE_SPACE.finditer(text.content, end, high))):
        high = gaps[-1].start()
    return low, high


def _merged(places: list[Place]) -> list[Place]:
    merged: list[Place] = []
    for start, end in sorted(places):
        if merged and start < merged[-1][1]:
            merged[-1] = merged[-1][0], max(end, merged[-1][1])
        else:
            merged.append((start, end))
    return merged


def _snippet(text: Text, window: Place, places: list[Place]) -> Snippet:
    low, high = window
    inside = _merged([(start, end) for start, end in places if low <= start and end <= high])
    shown, highlights = "", []
    for start, end in inside:
        shown = (shown + _on_one_line(text.content[low:start])).lstrip()
        match = _shortened(text.content, start, end)
        highlights.append((len(shown), len(shown) + len(match)))
        shown, low = shown + match, end
    shown = (shown + _on_one_line(text.content[low:high])).rstrip()
    return Snippet(shown, tuple(highlights), bisect_right(text.pages, inside[0][0]) or None)


def _shortened(content: str, start: int, end: int) -> str:
    if _UP_TO_LONGEST.fullmatch(content, start, end):
        return _on_one_line(content[start:end])
    ends = content[start : start + _ENDS_OF_A_MATCH], content[end - _ENDS_OF_A_MATCH : end]
    return _on_one_line(" … ".join(ends))


def _on_one_line(text: str) -> str:
    return _WHITE_SPACE.sub(" ", text)
