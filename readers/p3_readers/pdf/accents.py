"""Accents that are drawn as glyphs of their own, as TeX does."""

import re
import unicodedata
from bisect import bisect_left, bisect_right

from p3_readers.pdf.glyphs import Glyph, separator
from p3_readers.pdf.layer import Layer

_COMBINING = dict(
    zip(
        "`ˋ´ˊˆ^˜~¯ˉ˘˙¨˚˝ˇ¸˛",
        "\u0300\u0300\u0301\u0301\u0302\u0302\u0303\u0303\u0304\u0304"
        "\u0306\u0307\u0308\u030a\u030b\u030c\u0327\u0328",
        strict=True,
    )
)
ACCENT = re.compile(f"[{''.join(_COMBINING)}\u0300-\u036f]")
_DOTTED = {"ı": "i", "ȷ": "j"}
_MOST_NEIGHBOURS = 400


def attach_accents(layer: Layer, glyphs: list[Glyph]) -> list[Glyph]:
    """Each goes to the letter that it stands over or under, wherever it came in the order."""
    if not ACCENT.search(layer.characters):
        return glyphs
    letters = sorted(
        (g for g in glyphs if g.text.isalpha() and len(g.text) == 1), key=lambda g: g.left
    )
    lefts = [letter.left for letter in letters]
    kept: list[Glyph] = []
    follows_accent = False
    for glyph in glyphs:
        if ACCENT.fullmatch(glyph.text) and (base := _base(layer, glyph, letters, lefts)):
            marked = _DOTTED.get(base.text, base.text) + _COMBINING.get(glyph.text, glyph.text)
            base.text = unicodedata.normalize("NFC", marked)
            follows_accent = True
            continue
        if follows_accent and kept:
            glyph.before = separator(kept[-1], glyph)
        kept.append(glyph)
        follows_accent = False
    return kept


def _base(layer: Layer, accent: Glyph, letters: list[Glyph], lefts: list[float]) -> Glyph | None:
    left, bottom, right, top = layer.ink(accent)
    x, y = (left + right) / 2, (bottom + top) / 2
    end = bisect_right(lefts, x)
    start = max(bisect_left(lefts, x - 1.5 * layer.size(accent)), end - _MOST_NEIGHBOURS)
    around = [
        letter
        for letter in letters[start:end]
        if x < letter.right
        and letter.bottom - 0.1 * letter.height < y < letter.top + 0.3 * letter.height
        and not ACCENT.fullmatch(letter.text)
        and letter.is_level_with(accent)
    ]
    return min(around, key=lambda letter: abs(letter.middle - x), default=None)
