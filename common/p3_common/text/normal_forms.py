"""Unicode's normal forms in linear time. Python's own is quadratic in a run of combining marks."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby
from typing import Literal

_STEP = 256
_LONG_RUN = re.compile(rb"[^\0]{32,}")


def normalised(form: Literal["NFC", "NFKC"], text: str) -> str:
    if len(text) > _STEP and not text.isascii():
        apart: Literal["NFD", "NFKD"] = "NFD" if form == "NFC" else "NFKD"
        text = "".join(unicodedata.normalize(apart, piece) for piece in _pieces(text))
        text = "".join(_with_marks_in_order(text))
    return unicodedata.normalize(form, text)


def _pieces(text: str) -> Iterator[str]:
    return (text[start : start + _STEP] for start in range(0, len(text), _STEP))


def _with_marks_in_order(decomposed: str) -> Iterator[str]:
    """Each long run is sorted by combining class, which leaves Python nothing to move."""
    position = 0
    for run in _LONG_RUN.finditer(bytes(map(unicodedata.combining, decomposed))):
        yield decomposed[position : run.start()]
        by_class = defaultdict(list)
        for piece in _pieces(decomposed[run.start() : run.end()]):
            in_order = sorted(piece, key=unicodedata.combining)
            for its_class, marks in groupby(in_order, unicodedata.combining):
                by_class[its_class].append("".join(marks))
        for its_class in sorted(by_class):
            yield from by_class[its_class]
        position = run.end()
    yield decomposed[position:]
