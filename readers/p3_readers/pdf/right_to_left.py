"""Arabic and Hebrew, which a PDF draws from left to right like any other script."""

import re
import unicodedata
from functools import cache
from itertools import groupby, pairwise

from p3_readers.pdf.clusters import RIGHT_TO_LEFT
from p3_readers.pdf.glyphs import GAP, JOINED, UNMAPPED, Box, Glyph
from p3_readers.pdf.layer import Layer

_ALEFS = "اأإآٱ"
# These match a line's glyphs by kind: Right to left, Left to right, Digit, separator or other.
_LEFT_RUN = re.compile(r"L(?:[^R]*[LD])?|D+(?:,D+)*")
_RIGHT_RUN = re.compile(r"R(?:[^L]*R)?")


def reorder(layer: Layer, lines: list[list[Glyph]]) -> list[list[Glyph]]:
    """Puts the lines that have such letters in reading order, going by the places of glyphs."""
    rows: list[list[Glyph]] = []
    for line in lines:
        if rows and _is_one_row(rows[-1], line):
            rows[-1] += line
        else:
            rows.append(line)
    rows = [_merge_ligatures(layer, row) if has_right_to_left(row) else row for row in rows]
    _spell_ligatures([glyph for row in rows for glyph in row if _is_ligature(glyph)], layer.stated)
    spaces = layer.spaces()
    return [_in_reading_order(row, spaces) if has_right_to_left(row) else row for row in rows]


def has_right_to_left(line: list[Glyph]) -> bool:
    return any(RIGHT_TO_LEFT.match(glyph.text) for glyph in line)


def _is_one_row(row: list[Glyph], line: list[Glyph]) -> bool:
    first, second = (max(part[-8:], key=lambda glyph: glyph.height) for part in (row, line))
    return first.is_level_with(second) and (has_right_to_left(line) or has_right_to_left(row))


def _merge_ligatures(layer: Layer, row: list[Glyph]) -> list[Glyph]:
    """The letters of one glyph share its box."""
    merged = []
    for _, group in groupby(row, lambda glyph: (glyph.left, glyph.right, glyph.bottom)):
        first, *others = members = list(group)
        mapped = [glyph for glyph in members if layer.is_mapped(glyph.index)]
        if others or not mapped:
            first.text = "".join(each.before + each.text for each in mapped).strip() or UNMAPPED
        merged.append(first)
    return merged


def _is_ligature(glyph: Glyph) -> bool:
    return len(glyph.text) > 1 and bool(RIGHT_TO_LEFT.match(glyph.text))


def _spell_ligatures(ligatures: list[Glyph], stated: set[Glyph]) -> None:
    """PDFium reverses the letters that a font lists for a glyph, but not those of a ligature sign.

    Lam-alef is in nearly every text and has only one order, so it tells which a page has.
    """
    backwards = sum(bool(re.fullmatch(f"[{_ALEFS}]ل", glyph.text)) for glyph in ligatures)
    forwards = sum(bool(re.fullmatch(f"ل[{_ALEFS}]", glyph.text)) for glyph in ligatures)
    for glyph in ligatures:
        letters = "".join(filter(str.isalpha, glyph.text))
        if len(letters) < 2:
            is_backwards = not glyph.text[0].isalpha()
        elif re.fullmatch(f"[{_ALEFS}]ل|ل[{_ALEFS}]|ا?لله|هللا?", letters):
            is_backwards = letters[0] != "ل" and letters != "الله"
        elif glyph in stated:
            is_backwards = False
        elif backwards or forwards:
            is_backwards = backwards > forwards
        else:
            is_backwards = letters not in _ligature_signs() or letters[::-1] in _ligature_signs()
        if is_backwards:
            glyph.text = glyph.text[::-1]


@cache
def _ligature_signs() -> set[str]:
    codes = (*range(0xFB1D, 0xFDFD), *range(0xFEF5, 0xFEFD))
    return {unicodedata.normalize("NFKC", chr(code)) for code in codes}


def _in_reading_order(row: list[Glyph], spaces: list[Box]) -> list[Glyph]:
    level = (row[0].bottom + row[0].top) / 2
    middles = [(left + right) / 2 for left, bottom, right, top in spaces if bottom < level < top]
    shown = _with_marks_attached(row)
    cells: list[Glyph | None] = [shown[0]]
    edge = shown[0].right
    for first, second in pairwise(shown):
        has_space = any(first.middle < middle < second.middle for middle in middles)
        if has_space or second.left - edge > 0.08 * min(first.height, second.height):
            cells.append(None)
        cells.append(second)
        edge = max(edge, second.right)

    kinds = "".join(_kind(cell.text[0]) if cell and cell.text else " " for cell in cells)
    order = list(range(len(cells)))
    is_left_to_right = kinds.count("L") > kinds.count("R") and kinds.strip(" ,.D")[0] == "L"
    spans = [run.span() for run in _RIGHT_RUN.finditer(kinds)]
    for start, end in spans if is_left_to_right else [(0, len(cells))]:
        for run in _LEFT_RUN.finditer(kinds, start, end):
            order[run.start() : run.end()] = order[run.start() : run.end()][::-1]
        order[start:end] = order[start:end][::-1]

    line, before = [], JOINED
    for cell in (cells[at] for at in order):
        if cell:
            cell.before = before
            line.append(cell)
        before = JOINED if cell else GAP
    return line


def _with_marks_attached(row: list[Glyph]) -> list[Glyph]:
    """From left to right, with each vowel mark in the text of the letter nearest to it."""
    letters = [
        glyph for glyph in row if glyph.text[:1].isalpha() and RIGHT_TO_LEFT.match(glyph.text)
    ]
    marks = [glyph for glyph in row if _is_mark(glyph, letters)]
    bases = sorted(set(row) - set(marks), key=lambda glyph: (glyph.middle, glyph.index))
    for mark in marks if bases else ():
        nearest = min(
            bases, key=lambda base: max(base.left - mark.middle, mark.middle - base.right)
        )
        nearest.text += "".join(filter(unicodedata.combining, mark.text))
    return bases or row


def _is_mark(glyph: Glyph, letters: list[Glyph]) -> bool:
    if glyph.text == UNMAPPED:
        return any(letter.left < glyph.middle < letter.right for letter in letters)
    if glyph.text.isascii():  # The number of a mark's glyph, which passes for a character.
        return any(each.left - 1 < glyph.left and glyph.right < each.right for each in letters)
    return all(map(unicodedata.combining, glyph.text.strip()))


def _kind(character: str) -> str:
    match unicodedata.bidirectional(character):
        case "R" | "AL":
            return "R"
        case "L":
            return "L"
        case "EN" | "AN":
            return "D"
        case "CS" | "ES":
            return ","
    return "."
