"""The numbers in the margin of a manuscript, a transcript or a bill."""

from itertools import pairwise, takewhile
from typing import NamedTuple

from p3_owner.extraction.pdf.glyphs import Glyph

_MOST_DIGITS = 5


class _Number(NamedTuple):
    value: int
    glyphs: list[Glyph]
    line: list[Glyph]

    def shares_column(self, left: float, right: float) -> bool:
        return left < self.glyphs[-1].right and self.glyphs[0].left < right


def take_line_numbers(lines: list[list[Glyph]]) -> list[str]:
    """Removes them from their lines, which may leave a line empty."""
    taken = []
    for end, find in ((0, _leading), (-1, _trailing)):
        columns: list[list[_Number]] = []
        for number in filter(
            None, (find(line) for line in lines if line and line[end].text.isdecimal())
        ):
            place = number.glyphs[0].left, number.glyphs[-1].right
            column = next((each for each in columns if each[-1].shares_column(*place)), None)
            if column is None:
                columns.append([number])
            else:
                column.append(number)
        for column in columns:
            for value, glyphs, line in _counting(column, lines):
                line[:] = [glyph for glyph in line if glyph not in glyphs]
                taken.append(str(value))
    return taken


def _leading(line: list[Glyph]) -> _Number | None:
    digits = _digits(line[: _MOST_DIGITS + 1])
    return _number(digits, line[len(digits) : len(digits) + 1], line)


def _trailing(line: list[Glyph]) -> _Number | None:
    digits = _digits(line[: -_MOST_DIGITS - 2 : -1])[::-1]
    return _number(digits, line[-len(digits) - 1 : -len(digits)], line)


def _digits(glyphs: list[Glyph]) -> list[Glyph]:
    digits = list(takewhile(lambda glyph: glyph.text.isdecimal(), glyphs))
    for at, (first, second) in enumerate(pairwise(digits), 1):
        if _gap(first, second) > 0.2 * first.height:
            return digits[:at]
    return digits


def _gap(first: Glyph, second: Glyph) -> float:
    return max(second.left - first.right, first.left - second.right)


def _number(digits: list[Glyph], beside: list[Glyph], line: list[Glyph]) -> _Number | None:
    if not 0 < len(digits) <= _MOST_DIGITS:
        return None
    if any(_gap(digit, other) < 0.35 * other.height for digit in digits for other in beside):
        return None
    return _Number(int("".join(digit.text for digit in digits)), digits, line)


def _counting(column: list[_Number], lines: list[list[Glyph]]) -> list[_Number]:
    """The numbers of a column, if they count its lines. Those of a list or a table are text."""
    column = sorted(column, key=lambda number: -number.glyphs[0].bottom)
    steps = [second.value - first.value for first, second in pairwise(column)]
    step = max(set(steps), key=steps.count, default=0)
    if step not in (1, 2, 3, 4, 5, 10) or steps.count(step) < 0.6 * len(steps):
        return []
    places = sorted({at + end for at, each in enumerate(steps) if each == step for end in (0, 1)})
    numbers = [column[at] for at in places]
    digits = {glyph for number in column for glyph in number.glyphs}
    low, high = numbers[-1].glyphs[0].bottom, numbers[0].glyphs[0].top
    beside = [
        text
        for line in lines
        if line and low < (line[0].bottom + line[0].top) / 2 < high
        if (text := [glyph for glyph in line if glyph not in digits])
    ]
    if len(beside) < 3 or any(numbers[0].shares_column(t[0].left, t[-1].right) for t in beside):
        return []
    rows = len({round(text[0].bottom / (text[0].height or 1)) for text in beside})
    counted = step * (len(numbers) - 1) + 1
    if step > 1:
        return numbers if 0.7 * counted <= rows <= 1.5 * counted else []
    return numbers if len(numbers) > 2 and _is_prose(beside, len(numbers)) else []


def _is_prose(lines: list[list[Glyph]], numbered: int) -> bool:
    """Whether sentences run from line to line, and not in cells."""
    words = sum(bool(glyph.before) + glyph.text.count(" ") for line in lines for glyph in line)
    running_on = sum(line[0].text[:1].islower() for line in lines)
    with_cells = sum(
        any(second.left - first.right > 2 * first.height for first, second in pairwise(line))
        for line in lines
    )
    # In a list, only the lines without a number go on with a sentence.
    unnumbered = max(len(lines) - numbered, 0)
    return (
        words >= 3 * len(lines)
        and 2 * with_cells < len(lines)
        and 5 * (running_on - (unnumbered if unnumbered < numbered / 2 else 0)) >= len(lines)
        and (len(lines) < 1.3 * numbered or len(lines) > 1.9 * numbered > 20)
    )
