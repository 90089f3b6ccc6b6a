"""A run is a stretch of text with one formatting, which can change what its characters say."""

import re

from p3_readers.characters.symbol_fonts import shown
from p3_readers.characters.text_builder import SUPERSCRIPT
from p3_readers.office.parts import shown_in_drawing

_SYMBOL_FIELD = re.compile(r"\s*SYMBOL\s+(0x[0-9a-f]{1,4}|\d{1,5})\b", re.IGNORECASE)
_FIELD_FONT = re.compile(r'\\f\s*(?:"([^"]*)"|(\S+))')


def spelled(text: str, font: str, raised: bool = False, symbol_font: str = "") -> str:
    """PowerPoint has a second font, for the private characters that Insert Symbol gives."""
    fonts = {"latin": font, "sym": symbol_font}
    text = shown_in_drawing(text, fonts) if symbol_font else shown(text, font)
    return text.translate(SUPERSCRIPT) if raised else text


def symbol_of_field(instruction: str, font: str) -> str | None:
    """What a field such as `SYMBOL 109 \\f "Symbol"` shows. Old versions of Word write µ so."""
    if not (field := _SYMBOL_FIELD.match(instruction)):
        return None
    code = int(field[1], 16 if "x" in field[1].lower() else 10)
    named = _FIELD_FONT.search(instruction)
    return spelled(chr(code), (named[1] or named[2] or "") if named else font)
