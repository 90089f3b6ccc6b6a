"""The part of a text that one page shows, cut at its matches, page breaks and labels."""

import re
from bisect import bisect_right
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
class Label:
    """It holds for the text from `start` to the next one."""

    start: int
    kind: str
    """`header`, `attachment` or `body`; or `message`, which only starts a new sheet."""
    name: str = ""


@dataclass(frozen=True, repr=False)
class Block:
    label: Label
    pieces: list[Piece]


@dataclass(frozen=True, repr=False)
class Sheet:
    title: str
    blocks: list[Block]

    @property
    def pieces(self) -> list[Piece]:
        return [piece for block in self.blocks for piece in block.pieces]


class Parts:
    """A text cut into parts of about `size` characters, at line ends, and within no usual match."""

    def __init__(
        self,
        text: str,
        places: Sequence[Place],
        pages: Sequence[int],
        size: int = _PART,
        labels: Sequence[Label] = (),
    ) -> None:
        self._text, self._places, self._pages = text, places, pages
        self._titles = {start: f"Page {page}" for page, start in enumerate(pages, 1)}
        self._titles |= {each.start: each.name for each in labels if each.kind == "message"}
        self._labels = {each.start: each for each in labels if each.kind != "message"}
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

    def page_of(self, match: int) -> int | None:
        return bisect_right(self._pages, self._places[match - 1][0]) or None

    def sheets(self, part: int) -> list[Sheet]:
        start, end = [*self._starts, len(self._text)][part - 1 : part + 1]
        cuts = sorted({start, *(at for at in (*self._titles, *self._labels) if start < at < end)})
        carried_on = max((at for at in self._titles if at <= start), default=start)
        sheets = [Sheet(self._titles.get(carried_on, ""), [])]
        for low, high in zip(cuts, [*cuts[1:], end], strict=True):
            if low in self._titles and low != start:
                sheets.append(Sheet(self._titles[low], []))
            label = self._labels.get(low, Label(low, "body"))
            sheets[-1].blocks.append(Block(label, list(self._pieces(low, high))))
        return sheets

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
