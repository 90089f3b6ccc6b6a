"""A stretch of a document around some matches, cut to be shown on one line."""

import re
from bisect import bisect_right
from typing import Self

from p3_common.text.scanning import Place, field_at
from p3_common.text.searchable import Text

_CONTEXT = 60
"""Characters on each side of a match."""
LONGEST_MATCH = 1000
_ENDS_OF_A_MATCH = 100
"""Characters that a snippet shows of each end of a longer one."""
_WHITE_SPACE = re.compile(r"\s+")
_UP_TO_LONGEST = re.compile(rf"(?:\s++|\S){{0,{LONGEST_MATCH}}}")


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


def window_around(text: Text, start: int, end: int) -> Place:
    """The match and its context, within its field and cut at white space where there is any."""
    field_start, field_end = field_at(text, start)
    low, high = max(field_start, start - _CONTEXT), min(field_end, end + _CONTEXT)
    if low > field_start and (gap := _WHITE_SPACE.search(text.content, low, start)):
        low = gap.end()
    if high < field_end and (gaps := list(_WHITE_SPACE.finditer(text.content, end, high))):
        high = gaps[-1].start()
    return low, high


def merged(places: list[Place]) -> list[Place]:
    joined: list[Place] = []
    for start, end in sorted(places):
        if joined and start < joined[-1][1]:
            joined[-1] = joined[-1][0], max(end, joined[-1][1])
        else:
            joined.append((start, end))
    return joined


def snippet_of(text: Text, window: Place, places: list[Place]) -> Snippet:
    low, high = window
    inside = merged([(start, end) for start, end in places if low <= start and end <= high])
    shown, highlights = "", []
    for start, end in inside:
        shown = (shown + _on_one_line(text.content[low:start])).lstrip()
        match = _shortened(text.content, start, end)
        highlights.append((len(shown), len(shown) + len(match)))
        shown, low = shown + match, end
    shown = (shown + _on_one_line(text.content[low:high])).rstrip()
    return Snippet(shown, tuple(highlights), bisect_right(text.pages, inside[0][0]) or None)


def opening(text: Text) -> Snippet:
    """What to show of a document whose text has no match."""
    start = min(text.pages, default=0)
    line = _on_one_line(text.content[start : start + LONGEST_MATCH]).strip()
    if len(line) > 2 * _CONTEXT:
        line = line[: 2 * _CONTEXT + 1].rsplit(" ", 1)[0]
    return Snippet(line, (), 1 if text.pages else None)


def _shortened(content: str, start: int, end: int) -> str:
    if _UP_TO_LONGEST.fullmatch(content, start, end):
        return _on_one_line(content[start:end])
    ends = content[start : start + _ENDS_OF_A_MATCH], content[end - _ENDS_OF_A_MATCH : end]
    return _on_one_line(" … ".join(ends))


def _on_one_line(text: str) -> str:
    return _WHITE_SPACE.sub(" ", text)
