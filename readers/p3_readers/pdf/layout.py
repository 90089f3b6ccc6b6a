"""Undoes what typesetting did to a text: hyphenation, and running heads between its pages."""

import re
from collections import Counter
from itertools import accumulate
from typing import NamedTuple

from p3_common.text.searchable import Text
from p3_common.text.words import split
from p3_readers.pdf.readings import MARKERS, Readings, either, likeliest

_MARGIN = 0.12
_HYPHENS = "-‐‑\xad"
_FIRST_WORD = re.compile(r"\w+")
# Common endings of English words, none of which ends a compound.
_ENDING = re.compile(
    r"(?:[ai]?[cflmnrstz]a)?[st]ions?|ings?|[dt]ing|[dt]?ed|"
    r"ments?|ness|ly|ity|tive|tures?|[ai]?ble"
)
# An accent that stands beside its letter and not over it would still split the word.
_LOOSE_ACCENT = re.compile(r"[¨ˆ˜¸ˇ˚˘´`](?<=[^\W\d].)(?:(?<![´`])(?=[^\W\d])|(?=[aeiouı]))")


class Line(NamedTuple):
    text: str
    low: float
    """From the bottom of the page, as a share of its height."""
    high: float


def assemble(pages: list[list[Line]], notes: list[str]) -> Text:
    """Running heads, notes and other readings as a field each, then the pages as one field."""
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
        running.append("\n".join(likeliest(line.text) for line in page if line in heads))

    readings = Readings(_join_lines(bodies))
    page_texts = readings.pages
    body = "".join(page_texts)
    fields = [*dict.fromkeys([*running, *filter(str.strip, notes), *readings.others()]), body]
    text = Text.of_fields(fields)
    if not body:
        return text
    starts = accumulate(map(len, page_texts[:-1]), initial=len(text.content) - len(body))
    return Text(text.content, text.breaks, tuple(starts))


def _pattern(line: Line) -> tuple[str, ...]:
    return tuple(split(re.sub(r"\d+", "0", likeliest(line.text))))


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
    ended = map(_end_line, lines, [*lines[1:], ""])
    return ["".join(next(ended) for _ in page) for page in pages]


def _end_line(line: str, following: str) -> str:
    if len(line) < 2 or line[-1] not in _HYPHENS:
        return line + "\n"
    last, rest = likeliest(line[:-1])[-1:], _FIRST_WORD.match(likeliest(following))
    if not rest or not (last.isalnum() or line[-2] in MARKERS):
        return line + "\n"
    # Typesetters break words only between letters, and few words go on with a capital.
    if last.isdigit() or rest[0][0].isdigit():
        return line[:-1] + "-"
    has_more_hyphens = "-" in line[:-1].rpartition(" ")[2] + following.partition(" ")[0][:-1]
    if has_more_hyphens or (last.islower() and rest[0][0].isupper()):
        return line[:-1] + either("-", "")
    if _ENDING.fullmatch(rest[0]):
        return line[:-1]
    return line[:-1] + either("", "-")
