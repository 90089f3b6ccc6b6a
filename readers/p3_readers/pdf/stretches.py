"""Makes the glyphs of a page, with each stretch of evenly set text as a single one.

Looking at every character would double the time that an ordinary page takes. A stretch is a whole
line, or starts and ends within words, so all later steps can take it for one wide letter.
"""

import re
from collections.abc import Iterator
from itertools import count, pairwise

from p3_readers.pdf.accents import ACCENT
from p3_readers.pdf.clusters import SHAPED
from p3_readers.pdf.glyphs import BREAK, GAP, JOINED, SPACE, Glyph
from p3_readers.pdf.layer import Layer
from p3_readers.pdf.ligatures import DOUBTFUL

_LINE = re.compile(r"[^\s\x02](?:[^\n\x02]*[^\s\x02])?(?: *\x02)?|\x02")
_STRAY_ACCENT = re.compile(r"[`^~¨¯´¸ˆ-ˋ˘-˝\u0300-\u0328](?:(?<![`^~])|(?<!\S.)(?!\S))")
# Letters that stand alone, and padded ligatures.
_TELLING = re.compile(r" (?:\S (?=\S(?!\S))|(?<=[filth] )(?:(?<=f[filt] )|(?<=t[ti] )|(?<=Th )))")
_ODD = re.compile(ACCENT.pattern[:-1] + DOUBTFUL.pattern[1:])
_NUMBER_AT_END = re.compile(r"^\d+|(?<!\S)\d+$")
_SPELLED_OUT = re.compile(rf"\b\w \w \w\b|{ACCENT.pattern}|{SHAPED.pattern}")
_RUN_TOGETHER = re.compile(r"(?<!\w)\w{18}")
_INSIDE = re.compile(r".+?\S(\S.{2,}\S)\S.")
_SHORTEST_LINE = 16
# In points.
_TOUCHING = 0.25
_LEVEL = 0.6


def read_glyphs(layer: Layer, span: range) -> list[Glyph]:
    """In PDFium's order, which is that of drawing except within a line."""
    # Such an accent or a vowel mark may belong to a letter of any line.
    is_simple = not any(pattern.search(layer.characters) for pattern in (_STRAY_ACCENT, SHAPED))
    glyphs: list[Glyph] = []
    for line in _LINE.finditer(layer.characters, span.start, span.stop):
        text, places = line[0].replace("\x02", "-"), range(*line.span())
        telling = [*_TELLING.finditer(text), *_ODD.finditer(text)]
        if text[0].isdigit() or text[-1].isdigit():
            telling += _NUMBER_AT_END.finditer(text)
        if is_simple and not telling and _is_plain(layer, text, places):
            left, top, _, bottom, _, _, right, _ = layer.sides([places[0], places[-1]])
            glyphs.append(
                Glyph(text.replace("\xa0", " "), BREAK, places[0], left, bottom, right, top)
            )
        else:
            stops = {at for found in telling for at in range(found.start(), found.end() + 1)}
            glyphs += _glyphs(layer, text, places, stops if is_simple else None)
    return glyphs


def read_whole_lines(layer: Layer, spans: list[range]) -> list[Glyph] | None:
    """The lines as PDFium has them, without places. None if it may have got them wrong."""
    lines = [
        line for span in spans for line in _LINE.finditer(layer.characters, span.start, span.stop)
    ]
    pieces = sum(map(layer.count_pieces, spans))
    if 3 * pieces > sum(map(len, spans)) or any(_SPELLED_OUT.search(line[0]) for line in lines):
        return None
    return [Glyph(line[0].replace("\x02", "-"), BREAK, line.start(), 0, 0, 0, 0) for line in lines]


def _is_plain(layer: Layer, text: str, places: range) -> bool:
    """What one command draws has one size and one baseline."""
    return (
        len(text) >= _SHORTEST_LINE
        and 12 * text.count(" ") > len(text) > 3 * text.count(" ")
        and layer.count_pieces(places) == 1
        and not _RUN_TOGETHER.search(text)
    )


def _glyphs(layer: Layer, text: str, places: range, stops: set[int] | None) -> list[Glyph]:
    """No stretch spans one of the `stops`. Without them, there are no stretches."""
    sides = layer.sides(places)
    lefts, tops, rights, bottoms = sides[::4], sides[1::4], sides[2::4], sides[3::4]
    ends = {}
    if stops is not None and len(text) > 7:
        stops.update(_uneven(text, lefts, tops, rights, bottoms), (0, len(text)))
        for start, end in pairwise(sorted(stops)):
            if end - start > 7 and (inside := _INSIDE.match(text, start, end)):
                ends[inside.start(1)] = inside.end(1)
    glyphs: list[Glyph] = []
    before, at, first, length = BREAK, 0, places.start, len(text)
    while at < length:
        end = ends.get(at, at + 1)
        if text[at] not in " \xa0":
            right = rights[end - 1]
            glyphs.append(
                Glyph(text[at:end], before, first + at, lefts[at], bottoms[at], right, tops[at])
            )
            before = JOINED
        elif before != SPACE:
            before = SPACE if rights[at] > lefts[at] else GAP
        at = end
    return glyphs


def _uneven(
    text: str, lefts: list[float], tops: list[float], rights: list[float], bottoms: list[float]
) -> Iterator[int]:
    """The characters that do not simply follow the one before them."""
    # A space is judged by the glyphs on both sides of it.
    for at in {
        at + (text[at] == " ")
        for at, left, right, low, last_low in zip(count(1), lefts[1:], rights, bottoms[1:], bottoms)
        if left - right > _TOUCHING or not -_LEVEL < low - last_low < _LEVEL
    }:
        if (
            text[at - 1] != " "
            or not -_LEVEL < bottoms[at] - bottoms[at - 2] < _LEVEL
            or lefts[at] - rights[at - 2] > 0.45 * (tops[at] - bottoms[at])
        ):
            yield at
