"""The part of a text that one page shows, cut at its matches and page breaks."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

_PART = 150_000
"""Characters. A browser takes seconds to lay out millions."""

_LINE = 2000
_COLUMNS = re.compile(r"\S {3,}\S|^ {3,}\S", re.MULTILINE)

Place = tuple[int, int]


@dataclass(frozen=True, repr=False)
class Piece:
    text: str
    match: int | None = None
    """Which match of the document it is, from 1. One that crosses a page comes in two pieces."""


@dataclass(frozen=True, repr=False)
class Sheet:
    page: int | None
    pieces: list[Piece]


class Parts:
    """A text cut into parts of about `size` characters, at line ends, and within no usual match."""

    def __init__(
        self, text: str, places: Sequence[Place], pages: Sequence[int], size: int = _PART
    ) -> None:
        self._text, self._places, self._pages = text, places, pages
        self._ends = [end for _, end in places]
        self._starts = [0]
        while (cut := self._cut_after(self._starts[-1] + size)) < len(text):
            self._starts.append(cut)

    def __len__(self) -> int:
        return len(self._starts)

    @property
    def is_blank(self) -> bool:
        return not self._text or self._text.isspace()

    @cached_property
    def has_columns(self) -> bool:
        """Whether blanks lay it out, so that it needs letters of equal width."""
        sample = self._text[:10_000]
        return len(_COLUMNS.findall(sample)) > max(2, sample.count("\n") // 10)

    def with_match(self, match: int) -> int:
        """The part, from 1, that holds that match."""
        return bisect_right(self._starts, self._places[match - 1][0])

    def sheets(self, part: int) -> list[Sheet]:
        start, end = [*self._starts, len(self._text)][part - 1 : part + 1]
        within = self._pages[bisect_right(self._pages, start) : bisect_left(self._pages, end)]
        cuts = sorted({start, *within})
        return [
            Sheet(bisect_right(self._pages, low) or None, list(self._pieces(low, high)))
            for low, high in zip(cuts, [*cuts[1:], end], strict=True)
        ]

    def _cut_after(self, cut: int) -> int:
        cut = self._text.find("\n", cut, cut + _LINE) + 1 or cut
        index = bisect_right(self._ends, cut)
        if index < len(self._places) and self._places[index][0] < cut:
            return min(self._ends[index], cut + _PART)
        return cut

    def _pieces(self, low: int, high: int) -> Iterator[Piece]:
        for index in range(bisect_right(self._ends, low), len(self._places)):
            start, end = self._places[index]
            if start >= high:
                break
            yield Piece(self._text[low:start])
            yield Piece(self._text[max(start, low) : min(end, high)], index + 1)
            low = end
        yield Piece(self._text[low:high])
