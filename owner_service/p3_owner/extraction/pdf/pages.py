"""From the glyphs of one page to its lines."""

import re
from dataclasses import dataclass, field

import pypdfium2 as pdfium

from p3_owner.extraction.pdf.accents import attach_accents
from p3_owner.extraction.pdf.drop_caps import attach_drop_caps
from p3_owner.extraction.pdf.font_repair import has_odd_glyph
from p3_owner.extraction.pdf.glyphs import Glyph, Layer, split_lines
from p3_owner.extraction.pdf.layout import Line
from p3_owner.extraction.pdf.ligatures import fill_ligatures, unmapped_in_words
from p3_owner.extraction.pdf.line_numbers import take_line_numbers
from p3_owner.extraction.pdf.raised import mark_raised
from p3_owner.extraction.pdf.right_to_left import RIGHT_TO_LEFT, has_right_to_left, reorder
from p3_owner.extraction.pdf.spacing import correct_spaces
from p3_owner.extraction.pdf.turning import upright_views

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


def read_page(source: pdfium.PdfPage) -> Page:
    page = Page()
    for layer, glyphs, bottom, top in upright_views(source):
        page.length += len(glyphs)
        if _UNREADABLE.search(layer.characters):
            page.unreadable += len(_UNREADABLE.findall("".join(glyph.text for glyph in glyphs)))
        unmapped = unmapped_in_words(layer, glyphs)
        page.may_need_repair |= bool(unmapped) or has_odd_glyph(source, layer, glyphs)
        page.guessed += fill_ligatures(layer, glyphs, unmapped)
        lines = split_lines(attach_drop_caps(layer, attach_accents(layer, glyphs)))
        page.line_numbers += take_line_numbers(lines)
        height = (top - bottom) or 1
        for line in _in_words(layer, list(filter(None, lines))):
            line[0].before = ""
            text = "".join([glyph.before + glyph.text for glyph in line]).replace("\t", " ")
            paired = text.encode("utf-16", "surrogatepass").decode("utf-16", "replace").strip()
            low, high = (line[0].bottom - bottom) / height, (line[0].top - bottom) / height
            page.lines += [Line(paired, low, high)] if paired else []
    return page


def _in_words(layer: Layer, lines: list[list[Glyph]]) -> list[list[Glyph]]:
    is_mixed = RIGHT_TO_LEFT.search(layer.characters)
    if is_mixed:
        lines = reorder(lines)
    for line in lines:
        if not (is_mixed and has_right_to_left(line)):
            correct_spaces(layer, line)
            mark_raised(layer, line)
    return lines
