"""Fonts that show something else than the character that is stored, such as µ for m."""

import re
from functools import lru_cache

_SYMBOL = dict(
    zip(
        [*range(0x20, 0x7F), *range(0xA0, 0xFF)],
        " !∀#∃%&∋()∗+,−./0123456789:;<=>?≅ΑΒΧΔΕΦΓΗΙϑΚΛΜΝΟΠΘΡΣΤΥςΩΞΨΖ[∴]⊥_"
        "‾αβχδεφγηιϕκλμνοπθρστυϖωξψζ{|}∼"
        "€ϒ′≤⁄∞ƒ♣♦♥♠↔←↑→↓°±″≥×∝∂•÷≠≡≈…||↵ℵℑℜ℘⊗⊕∅∩∪⊃⊇⊄⊂⊆∈∉∠∇®©™∏√⋅¬∧∨⇔⇐⇑⇒⇓"
        "◊〈®©™∑⎛⎜⎝⎡⎢⎣⎧⎨⎩⎪ 〉∫⌠⎮⌡⎞⎟⎠⎤⎥⎦⎫⎬⎭",
        strict=True,
    )
)
_PRIVATE = 0xF000
"""Windows also knows each glyph of such a font by its code plus this."""
_SYMBOL |= {_PRIVATE + code: sign for code, sign in _SYMBOL.items()}
del _SYMBOL[0xA0], _SYMBOL[ord("µ")]  # Whoever types these means them.
_PICTURES = dict.fromkeys([*range(0x21, 0x100), *range(_PRIVATE + 0x20, _PRIVATE + 0x100)], " ")

_SYMBOL_NAME = re.compile(
    r"(?i)(symbol|standard ?symbols?|euclid ?symbol)([ -]?(mt|ps|l|std|regular))*"
)
_PICTURE_NAME = re.compile(r"(?i)w(ing|eb)dings.*|.*dingbats|marlett|monotype sorts|mt extra")


def is_symbol_font(font: str) -> bool:
    return _table(font) is not None


def shown(text: str, font: str) -> str:
    """What the text looks like in the font with this name. A picture becomes a space."""
    table = _table(font)
    return text.translate(table) if table else text


@lru_cache(maxsize=256)
def _table(font: str) -> dict[int, str] | None:
    name = re.split("[,;]", font, maxsplit=1)[0].strip(" '\"")
    if _SYMBOL_NAME.fullmatch(name):
        return _SYMBOL
    return _PICTURES if _PICTURE_NAME.fullmatch(name) else None
