"""From the glyphs of one page to its lines."""

import re
from bisect import bisect_right
from dataclasses import dataclass, field

import pypdfium2 as pdfium

from p3_readers.pdf.accents import attach_accents
from p3_readers.pdf.clusters import RIGHT_TO_LEFT, join_clusters
from p3_readers.pdf.drop_caps import attach_drop_caps
from p3_readers.pdf.font_repair import has_odd_glyph
from p3_readers.pdf.glyphs import GAP, UNMAPPED, Glyph, split_lines
from p3_readers.pdf.layer import Layer
from p3_readers.pdf.layout import Line
from p3_readers.pdf.ligatures import fill_ligatures, unmapped_in_words
from p3_readers.pdf.line_numbers import Margins, take_line_numbers
from p3_readers.pdf.raised import mark_raised
from p3_readers.pdf.right_to_left import has_right_to_left, reorder
from p3_readers.pdf.spacing import correct_spaces
from p3_readers.pdf.turning import View, upright_views

_UNREADABLE = re.compile("[\ue000-\uf8ff\ufffd]")


@dataclass(repr=False)
class Page:
    lines: list[Line] = field(default_factory=list)
    line_numbers: list[str] = field(default_factory=list)
    length: int = 0
    unreadable: int = 0
    guessed: int = 0
    may_need_repair: bool = False

    @property
    def is_garbled(self) -> bool:
        return 4 * self.unreadable > self.length


def read_page(source: pdfium.PdfPage, margins: Margins) -> Page:
    page = Page()
    places: list[int] = []
    for view in upright_views(source):
        layer, glyphs = view.layer, view.glyphs
        length = sum([len(glyph.text) for glyph in glyphs])
        page.length += length
        page.unreadable += _count_unreadable(layer, glyphs, length)
        unmapped = unmapped_in_words(layer, glyphs)
        page.may_need_repair |= bool(unmapped) or has_odd_glyph(source, layer, glyphs)
        page.guessed += fill_ligatures(layer, glyphs, unmapped)
        glyphs = attach_accents(layer, join_clusters(layer, glyphs))
        rows = split_lines(attach_drop_caps(layer, glyphs))
        page.line_numbers += take_line_numbers(rows, margins)
        rows = _in_words(layer, list(filter(None, rows)))
        if RIGHT_TO_LEFT.search(layer.characters):
            mixed = filter(has_right_to_left, rows)
            page.guessed += sum(glyph.text[:1] == UNMAPPED for row in mixed for glyph in row)
        lines = [(row[0].index, line) for row in rows if (line := _as_line(row, view)).text]
        if not places:
            places, page.lines = [place for place, _ in lines], [line for _, line in lines]
            continue
        # Text in another direction goes where it was drawn, and lies in neither margin.
        for place, line in lines:
            at = bisect_right(places, place)
            places.insert(at, place)
            page.lines.insert(at, Line(line.text, 0.5, 0.5))
    return page


def _count_unreadable(layer: Layer, glyphs: list[Glyph], length: int) -> int:
    """Without any map, glyph numbers pass for letters, and only those of spaces stand out."""
    if not _UNREADABLE.search(layer.characters):
        return 0
    count = len(_UNREADABLE.findall("".join([glyph.text for glyph in glyphs])))
    if 15 * count > length:
        return max(count, sum(len(each.text) for each in glyphs if not layer.is_mapped(each.index)))
    return count


def _as_line(row: list[Glyph], view: View) -> Line:
    text = "".join([glyph.before + glyph.text for glyph in row]).replace(GAP, " ").strip()
    paired = text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
    height = (view.top - view.bottom) or 1
    return Line(paired, (row[0].bottom - view.bottom) / height, (row[0].top - view.bottom) / height)


def _in_words(layer: Layer, lines: list[list[Glyph]]) -> list[list[Glyph]]:
    is_mixed = RIGHT_TO_LEFT.search(layer.characters)
    if is_mixed:
        lines = reorder(layer, lines)
    for line in lines:
        if not (is_mixed and has_right_to_left(line)):
            correct_spaces(layer, line)
            mark_raised(layer, line)
    return lines
