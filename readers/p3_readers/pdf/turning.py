"""Text that is not upright. PDFium orders words from left to right, whichever way they run."""

import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import closing
from itertools import groupby, pairwise
from typing import NamedTuple

import pypdfium2 as pdfium
from pypdfium2 import raw

from p3_readers.pdf.glyphs import Glyph
from p3_readers.pdf.layer import Layer
from p3_readers.pdf.stretches import read_glyphs, read_whole_lines

_LINE = re.compile(r"\S(?:[^\n\x02]*\S)?")
_COSINES = (1, 0, -1, 0)


class View(NamedTuple):
    layer: Layer
    glyphs: list[Glyph]
    bottom: float
    top: float


def upright_views(page: pdfium.PdfPage) -> Iterator[View]:
    """For each direction of writing, the commonest first, the page with that one upright.

    The page is turned in memory only, and is as it was afterwards.
    """
    rotation = page.get_rotation()
    if rotation:
        page.set_rotation(0)
    left, bottom, right, top = page.get_bbox()
    extents = [(bottom, top), (-right, -left), (-top, -bottom), (left, right)]
    with closing(Layer(page)) as layer:
        spans = _spans_by_turn(layer)
        for turn in sorted(spans, key=lambda turn: -sum(map(len, spans[turn]))):
            if turn == 0:
                yield View(layer, _glyphs(layer, spans[0]), bottom, top)
                continue
            # A label or a stamp along the side is not worth reading the whole page again.
            is_aside = turn != 2 and 5 * sum(map(len, spans[turn])) < len(layer.characters)
            if is_aside and (lines := read_whole_lines(layer, spans[turn])):
                yield View(layer, lines, bottom, top)
                continue
            _turn(page, -turn)
            with closing(Layer(page)) as turned:
                yield View(turned, _glyphs(turned, _spans_by_turn(turned)[0]), *extents[turn])
            _turn(page, turn)
    if rotation:
        page.set_rotation(rotation)


def _spans_by_turn(layer: Layer) -> dict[int, list[range]]:
    starts: list[tuple[int, int]] = []
    for line in _LINE.finditer(layer.characters):
        turn = layer.turn(line.start())
        if turn == layer.turn(line.end() - 1):
            starts.append((turn, line.start()))
        else:
            places = (at for at, text in enumerate(line[0], line.start()) if text != " ")
            starts += ((layer.turn(at), at) for at in places)
    firsts = [next(group) for _, group in groupby(starts, lambda start: start[0])]
    spans: dict[int, list[range]] = defaultdict(list)
    for (turn, start), (_, end) in pairwise([*firsts, (0, len(layer.characters))]):
        spans[turn].append(range(start, end))
    return spans


def _glyphs(layer: Layer, spans: list[range]) -> list[Glyph]:
    return [glyph for span in spans for glyph in read_glyphs(layer, span)]


def _turn(page: pdfium.PdfPage, quarters: int) -> None:
    cosine, sine = _COSINES[quarters % 4], _COSINES[(quarters - 1) % 4]
    for index in range(raw.FPDFPage_CountObjects(page.raw)):
        drawn = raw.FPDFPage_GetObject(page.raw, index)
        if raw.FPDFPageObj_GetType(drawn) in (raw.FPDF_PAGEOBJ_TEXT, raw.FPDF_PAGEOBJ_FORM):
            raw.FPDFPageObj_Transform(drawn, cosine, sine, -sine, cosine, 0, 0)
