"""The numbers in the margin of a manuscript, a transcript or a bill."""

from itertools import pairwise, takewhile
from statistics import median
from typing import NamedTuple

from p3_readers.pdf.glyphs import Glyph

Margins = list[tuple[float, float]]
"""From where to where the pages so far had line numbers."""

_MOST_DIGITS = 5
_STEPS = (1, 2, 3, 4, 5, 10)


class _Number(NamedTuple):
    value: int
    glyphs: list[Glyph]
    line: list[Glyph]

    def shares_column(self, left: float, right: float) -> bool:
        return left < self.glyphs[-1].right and self.glyphs[0].left < right


def take_line_numbers(lines: list[list[Glyph]], margins: Margins) -> list[str]:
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
            for value, glyphs, line in _counting(column, lines, margins):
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


def _counting(column: list[_Number], lines: list[list[Glyph]], margins: Margins) -> list[_Number]:
    """The numbers of a column, if they count its lines. Those of a list or a table are text."""
    column = sorted(column, key=lambda number: -number.glyphs[0].bottom)
    is_known = any(column[0].shares_column(*margin) for margin in margins)
    steps = [second.value - first.value for first, second in pairwise(column)]
    step = max(set(steps), key=steps.count, default=5)
    if step not in _STEPS or steps.count(step) < 0.6 * len(steps):
        return []
    if not steps and not is_known and (column[0].value % 5 or not column[0].value):
        return []
    places = sorted({at + end for at, each in enumerate(steps) if each == step for end in (0, 1)})
    numbers = [column[at] for at in places] or column
    beside = _lines_beside(numbers, column, lines)
    if not beside:
        return []
    if is_known and not _has_cells(beside):
        return numbers
    if len(numbers) == 1:
        counts = len(beside) > 4 and _is_prose(beside) and _is_smaller(numbers[0], beside)
    elif step > 1:
        counts = 0.7 <= len(beside) / (step * (len(numbers) - 1) + 1) <= 1.5
    else:
        # In a list, only the lines without a number go on with a sentence.
        counts = 2 < len(numbers) > len(beside) / 1.3 and (
            _is_prose(beside) or (_is_smaller(numbers[0], beside) and not _has_cells(beside))
        )
    if counts and len(numbers) > 1:
        margins.append((numbers[0].glyphs[0].left, numbers[0].glyphs[-1].right))
    return numbers if counts else []


def _lines_beside(
    numbers: list[_Number], column: list[_Number], lines: list[list[Glyph]]
) -> list[list[Glyph]]:
    """The text that they would count, or none if any of it reaches into their margin."""
    first, digits = numbers[0].glyphs[0], {glyph for each in column for glyph in each.glyphs}
    reach = 10 * first.height if len(numbers) == 1 else 0
    low, high = numbers[-1].glyphs[0].bottom - reach, first.top + reach
    texts = [
        text
        for line in lines
        if line and line[-1].bottom < high and low < line[-1].top
        if (text := [glyph for glyph in line if glyph not in digits])
    ]
    if not texts or any(numbers[0].shares_column(text[0].left, text[-1].right) for text in texts):
        return []
    if not any(each.glyphs[0].is_level_with(text[0]) for each in numbers[:5] for text in texts):
        return []
    # A page may have further columns of text.
    own = [text for text in texts if any(text[0] in each.line[:7] for each in numbers[:3])]
    near = min(own or texts, key=lambda t: max(t[0].left - first.right, first.left - t[-1].right))
    return [
        text for text in texts if text[0].left < near[-1].right and near[0].left < text[-1].right
    ]


def _is_smaller(number: _Number, lines: list[list[Glyph]]) -> bool:
    return number.glyphs[0].height < 0.9 * median(line[0].height for line in lines)


def _has_cells(lines: list[list[Glyph]]) -> bool:
    return len(lines) <= 2 * sum(
        any(second.left - first.right > 2 * first.height for first, second in pairwise(line))
        for line in lines
    )


def _is_prose(lines: list[list[Glyph]]) -> bool:
    """Whether sentences run on from line to line."""
    words = sum(bool(glyph.before) + glyph.text.count(" ") for line in lines for glyph in line)
    running_on = sum(line[0].text[:1].islower() for line in lines)
    return words >= 3 * len(lines) and 5 * running_on >= len(lines) and not _has_cells(lines)
