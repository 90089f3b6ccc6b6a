"""Undoes what typesetting did to a text: hyphenation, and running heads between its pages."""

import re
from collections import Counter
from itertools import accumulate
from typing import NamedTuple

from p3_common.text.searchable import Text
from p3_common.text.words import split

_MARGIN = 0.12
_HYPHENATED = re.compile(r"(?<!\w)(\w+)[-‐‑](?=(\w+))")
_BROKEN = re.compile(r"(?<!\w)(\w+)([-‐\xad])$")
_FIRST_WORD = re.compile(r"\w+")
# TeX sets an accent as a character of its own before its letter, which would split the word.
_LOOSE_ACCENT = re.compile(r"(?<=[^\W\d])(?:[¨ˆ˜¸ˇ˚˘](?=[^\W\d])|[´`](?=[aeiouı]))")


class Line(NamedTuple):
    text: str
    low: float
    """From the bottom of the page, as a share of its height."""
    high: float


def assemble(pages: list[list[Line]], notes: list[str]) -> Text:
    """The notes and running heads as fields of their own, then the pages as one field."""
    repeats = Counter(
        pattern for page in pages for pattern in {_pattern(line) for line in _in_margins(page)}
    )
    bodies, running = [], []
    for page in pages:
        heads = {
            line
            for line in _in_margins(page)
            if repeats[_pattern(line)] > 1 or _pattern(line) == ("0",)
        }
        bodies.append([_LOOSE_ACCENT.sub("", line.text) for line in page if line not in heads])
        running.append("\n".join(line.text for line in page if line in heads))

    page_texts = _join_lines(bodies)
    body = "".join(page_texts)
    fields = [*dict.fromkeys(running), *filter(str.strip, notes), body]
    text = Text.of_fields(fields)
    if not body:
        return text
    starts = accumulate(map(len, page_texts[:-1]), initial=len(text.content) - len(body))
    return Text(text.content, text.breaks, tuple(starts))


def _pattern(line: Line) -> tuple[str, ...]:
    return tuple(split(re.sub(r"\d+", "0", line.text)))


def _in_margins(page: list[Line]) -> list[Line]:
    """The lines at the top and bottom that white space sets off from the rest."""
    found = []
    from_bottom = sorted((line.low, line.high, line) for line in page)
    from_top = sorted((1 - line.high, 1 - line.low, line) for line in page)
    for lines in (from_bottom, from_top):
        for index, (near, far, _) in enumerate(lines[:-1]):
            if near > _MARGIN:
                break
            if lines[index + 1][0] - far > far - near:
                found += [line for _, _, line in lines[: index + 1]]
                break
    return found


def _join_lines(pages: list[list[str]]) -> list[str]:
    lines = [line for page in pages for line in page]
    compounds = {
        (left.casefold(), right.casefold())
        for line in lines
        for left, right in _HYPHENATED.findall(line)
    }
    ended = (
        _end_line(line, following, compounds)
        for line, following in zip(lines, [*lines[1:], ""], strict=False)
    )
    return ["".join(next(ended) for _ in page) for page in pages]


def _end_line(line: str, following: str, compounds: set[tuple[str, str]]) -> str:
    broken, rest = _BROKEN.search(line), _FIRST_WORD.match(following)
    if not broken or not rest:
        return line + "\n"
    left, right = broken[1], rest[0]
    # Typesetters break words only between letters, and no word goes on with a capital.
    is_compound = (
        left[-1].isdigit()
        or right[0].isdigit()
        or (left[-1].islower() and right[0].isupper())
        or (left.casefold(), right.casefold()) in compounds
    )
    return line[:-1] if broken[2] == "\xad" or not is_compound else line
