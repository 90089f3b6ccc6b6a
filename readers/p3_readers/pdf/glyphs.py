"""A character with its place on the page."""

from dataclasses import dataclass

JOINED, SPACE, GAP, BREAK = "", " ", "\t", "\n"
"""What stands before a glyph. A space is in the file, and a gap is PDFium's guess at one."""
UNMAPPED = "\ufffd"
Box = tuple[float, float, float, float]
"""Left, bottom, right and top."""


@dataclass(slots=True, eq=False, repr=False)
class Glyph:
    """Its box is as wide as its advance and as high as its font, or as its ink if that is more."""

    text: str
    before: str
    index: int
    left: float
    bottom: float
    right: float
    top: float

    @property
    def height(self) -> float:
        return self.top - self.bottom

    @property
    def middle(self) -> float:
        return (self.left + self.right) / 2

    def is_level_with(self, other: "Glyph") -> bool:
        shared = min(self.top, other.top) - max(self.bottom, other.bottom)
        return shared > 0.5 * min(self.height, other.height)


def split_lines(glyphs: list[Glyph]) -> list[list[Glyph]]:
    """PDFium also breaks within a line that is drawn glyph by glyph, which is undone here."""
    lines: list[list[Glyph]] = []
    for glyph in glyphs:
        if glyph.before != BREAK and lines and not _is_stacked(lines[-1][-1], glyph):
            lines[-1].append(glyph)
        elif lines and _goes_on(lines[-1][-1], glyph):
            glyph.before = separator(lines[-1][-1], glyph)
            lines[-1].append(glyph)
        else:
            lines.append([glyph])
    return lines


def separator(first: Glyph, second: Glyph) -> str:
    """What stands between two glyphs, going by their places alone."""
    height = min(first.height, second.height)
    if not first.is_level_with(second) or second.right < first.left - height:
        return BREAK
    return GAP if second.left - first.right > 0.1 * height else JOINED


def _is_stacked(first: Glyph, second: Glyph) -> bool:
    """PDFium takes a column of single digits for one number that is written downwards."""
    return (
        second.left < first.right - 1
        and (first.text.isdigit() or second.text.isdigit())
        and abs(second.left - first.left) < first.height / 2
        and second.top < first.bottom + first.height / 3
    )


def _goes_on(first: Glyph, second: Glyph) -> bool:
    height = min(first.height, second.height)
    return (
        -0.25 * height < second.left - first.right < height
        and second.middle > first.middle
        and first.is_level_with(second)
        and max(first.height, second.height) < 2 * height
    )
