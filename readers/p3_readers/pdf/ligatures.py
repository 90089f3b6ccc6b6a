"""Glyphs whose font does not say which letters they are. Within a word, most are ligatures."""

import re

from p3_readers.pdf.glyphs import UNMAPPED, Glyph
from p3_readers.pdf.layer import Layer
from p3_readers.pdf.readings import either

DOUBTFUL = re.compile("[\ufffd\ue000-\uf8ff↵ƟƩŌƫƞ]")
_USUAL = {"\uf001": "fi", "\uf002": "fl", "↵": "ff"}
"""Adobe's private codes, and the sign that macOS puts for TeX's ff."""
_BY_NUMBER = {
    **dict(zip(range(0x0B, 0x10), ("ff", "fi", "fl", "ffi", "ffl"), strict=True)),  # TeX's OT1
    **dict(zip(range(0x1B, 0x20), ("ff", "fi", "fl", "ffi", "ffl"), strict=True)),  # TeX's T1
    **dict(zip(map(ord, "ƟƩŌƫƞ"), ("ti", "tt", "ft", "tti", "tf"), strict=True)),  # Calibri
}
_SYMBOL_FONT = range(0xF020, 0xF100)
_NARROWEST = 0.42
_WIDEST_PAIR = 0.72


def unmapped_in_words(layer: Layer, glyphs: list[Glyph]) -> list[int]:
    """Their places in the list. A bullet or a formula's bracket is not among them."""
    if not DOUBTFUL.search(layer.characters):
        return []
    return [
        at
        for at, glyph in enumerate(glyphs)
        if DOUBTFUL.fullmatch(glyph.text) and _is_in_word(glyphs, at)
        if layer.code(glyph.index) not in _SYMBOL_FONT
    ]


def fill_ligatures(layer: Layer, glyphs: list[Glyph], places: list[int]) -> int:
    """Returns how many had to be guessed."""
    guessed = 0
    for at in places:
        glyph = glyphs[at]
        before, after = (side[0].text[0] if side else "" for side in _letters_beside(glyphs, at))
        is_latin = any(letter.islower() and letter < "ɐ" for letter in (before, after))
        if glyph.text.isalpha():
            if before.islower() or (is_latin and not layer.is_mapped(glyph.index)):
                glyph.text = either(_BY_NUMBER[ord(glyph.text)], glyph.text)
        elif glyph.text in _USUAL and is_latin and (before or glyph.text != "↵"):
            glyph.text = _USUAL[glyph.text]
        elif glyph.text != "↵":
            guessed += 1
            glyph.text = _guess(layer, glyph, after) if is_latin else UNMAPPED
    return guessed


def _letters_beside(glyphs: list[Glyph], at: int) -> tuple[list[Glyph], list[Glyph]]:
    """Up to two on each side, the nearest first."""
    before, after = [], []
    for place in (at - 1, at - 2):
        if place < 0 or glyphs[place + 1].before or not glyphs[place].text.isalpha():
            break
        before.append(glyphs[place])
    for glyph in glyphs[at + 1 : at + 3]:
        if glyph.before or not glyph.text.isalpha():
            break
        after.append(glyph)
    return before, after


def _is_in_word(glyphs: list[Glyph], at: int) -> bool:
    glyph = glyphs[at]
    before, after = _letters_beside(glyphs, at)
    # One letter is enough only in the same font, which gives the same box.
    leeway = (0.15 if len(before + after) > 1 else 0.001) * glyph.height
    # In a formula, a sign follows a variable of one letter.
    if len(before + after) < 2 and glyph.right - glyph.left < _NARROWEST * glyph.height:
        return False
    return any(
        abs(letter.bottom - glyph.bottom) <= leeway
        and abs(letter.top - glyph.top) <= leeway
        and not letter.left < glyph.middle < letter.right
        for letter in before[:1] + after[:1]
    )


def _guess(layer: Layer, glyph: Glyph, after: str) -> str:
    width = (glyph.right - glyph.left) / layer.size(glyph)
    if width < _NARROWEST:
        return UNMAPPED
    if known := _BY_NUMBER.get(layer.code(glyph.index)):
        return known
    if width > _WIDEST_PAIR:
        return either("ffi", "ffl", "ff", "Th", "tti")
    likely = ("fl", "ff", "fi") if after in tuple("aouy") else ("fi", "ff", "fl")
    return either(*likely, "ti", "tt", "ft")
