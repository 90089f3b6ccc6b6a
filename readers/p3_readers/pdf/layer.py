"""The characters that PDFium finds on a page, each with its place."""

import ctypes
import math
import re
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from itertools import repeat
from typing import Any, cast

import pypdfium2 as pdfium
from pypdfium2 import raw

from p3_readers.characters.symbol_fonts import shown
from p3_readers.pdf.glyphs import UNMAPPED, Box, Glyph
from p3_readers.pdf.readings import MARKERS

# Where the Symbol font may stand: at Windows' codes for it, and in units such as µg and kΩ.
_MAYBE_SYMBOL = re.compile(
    r"[\uf020-\uf0ffmW](?:(?<![mW])|(?<=[\d/].)|(?<=\d[ kM].)|(?<=\d [kM].))"
)
_SPECIAL = re.compile(f"\r\n|[\x00-\x1f\ud800-\udfff\ufffe{MARKERS}]")


def _unchecked(function: Any) -> Callable[..., Any]:
    """The checks that pypdfium2 puts on arguments would cost more than the call itself."""
    bare: Any = ctypes.PYFUNCTYPE(function.restype)(_address(function))
    bare.argtypes = None
    return cast(Callable[..., Any], bare)


def _address(pointer: Any) -> int:
    return ctypes.cast(pointer, ctypes.c_void_p).value or 0


_get_box = _unchecked(raw.FPDFText_GetLooseCharBox)
_get_code = _unchecked(raw.FPDFText_GetUnicode)
_get_size = _unchecked(raw.FPDFText_GetFontSize)
_count_rectangles = _unchecked(raw.FPDFText_CountRects)
_get_matrix = _unchecked(raw.FPDFText_GetMatrix)
# One buffer serves all pages, since PDFium works in one thread only.
_BOXES = (ctypes.c_float * 1024)()
_BOX_PLACES = [ctypes.byref(_BOXES, offset) for offset in range(0, ctypes.sizeof(_BOXES), 16)]


class Layer:
    """The text of a page. What costs a call for each character is looked up only when asked for."""

    def __init__(self, page: pdfium.PdfPage) -> None:
        self._page = page
        self._layer = page.get_textpage()
        self._count = self._layer.count_chars()
        self._handle = ctypes.cast(self._layer.raw, ctypes.c_void_p)
        self._matrix = (ctypes.c_float * 6)()
        characters = _SPECIAL.sub(self._tell_apart, self._read_characters())
        self.characters = _MAYBE_SYMBOL.sub(self._as_shown, characters)
        """An offset in it is the index of a glyph."""
        self.stated: set[Glyph] = set()
        """Those whose letters the file itself gives in reading order."""

    def close(self) -> None:
        self._layer.close()

    def sides(self, span: Sequence[int]) -> list[float]:
        """Left, top, right and bottom of each character in turn."""
        sides: list[float] = []
        for start in range(0, len(span), len(_BOX_PLACES)):
            batch = span[start : start + len(_BOX_PLACES)]
            deque(map(_get_box, repeat(self._handle), batch, _BOX_PLACES), maxlen=0)
            sides += _BOXES[: 4 * len(batch)]
        return sides

    def count_pieces(self, span: range) -> int:
        """By how many commands these characters are drawn."""
        return int(_count_rectangles(self._handle, span.start, len(span)))

    def font_of(self, glyph: Glyph) -> Any:
        return raw.FPDFTextObj_GetFont(raw.FPDFText_GetTextObject(self._layer.raw, glyph.index))

    def origin(self, glyph: Glyph) -> tuple[float, float]:
        x, y = ctypes.c_double(), ctypes.c_double()
        raw.FPDFText_GetCharOrigin(self._layer.raw, glyph.index, x, y)
        return x.value, y.value

    def stated_size(self, glyph: Glyph) -> float:
        _get_matrix(self._handle, glyph.index, self._matrix)
        size: float = _get_size(self._handle, glyph.index)
        return abs(size) * math.hypot(*self._matrix[2:4])

    def size(self, glyph: Glyph) -> float:
        """Its em. Bitmap fonts state any size at all, so that is checked against the box."""
        size = self.stated_size(glyph)
        return size if glyph.height / 3 < size < 3 * glyph.height else glyph.height or 1

    def ink(self, glyph: Glyph) -> Box:
        left, bottom, right, top = self._layer.get_charbox(glyph.index)
        return left, bottom, right, top

    def spaces(self) -> list[Box]:
        places = (space.start() for space in re.finditer(" ", self.characters))
        boxes = (self._layer.get_charbox(at, loose=True) for at in places)
        return [box for box in boxes if box[2] > box[0]]

    def owner(self, glyph: Glyph) -> int:
        """The address of the object that draws it."""
        return _address(raw.FPDFText_GetTextObject(self._layer.raw, glyph.index))

    def objects(self) -> Iterator[tuple[int, Box]]:
        """The address and box of each object that draws text, in order."""
        for drawn in self._page.get_objects([raw.FPDF_PAGEOBJ_TEXT], max_depth=1):
            yield _address(drawn.raw), drawn.get_bounds()

    def turn(self, index: int) -> int:
        """By how many quarters its baseline is turned to the left, to the nearest."""
        _get_matrix(self._handle, index, self._matrix)
        backwards = _get_size(self._handle, index) < 0
        if self._matrix[0] > abs(self._matrix[1]):
            return 2 if backwards else 0
        angle = math.atan2(self._matrix[1], self._matrix[0])
        return (round(angle / (math.pi / 2)) + 2 * backwards) % 4 if math.isfinite(angle) else 0

    def is_slanted(self, glyph: Glyph) -> bool:
        _get_matrix(self._handle, glyph.index, self._matrix)
        return bool(abs(self._matrix[1]) > 0.05 * abs(self._matrix[0]))

    def font_name(self, index: int) -> str:
        name = ctypes.create_string_buffer(128)
        raw.FPDFText_GetFontInfo(self._layer.raw, index, name, len(name), None)
        return name.value.decode("latin-1").rpartition("+")[2]

    def code(self, index: int) -> int:
        return int(_get_code(self._handle, index))

    def is_mapped(self, index: int) -> bool:
        """If not, its character is merely its number in the font."""
        return not raw.FPDFText_HasUnicodeMapError(self._layer.raw, index)

    def _read_characters(self) -> str:
        buffer = (ctypes.c_ushort * (2 * self._count + 1))()
        written = raw.FPDFText_GetText(self._layer.raw, 0, self._count, buffer)
        text = bytes(buffer)[: 2 * self._count].decode("utf-16-le", "replace")
        if written - 1 == self._count == len(text):
            return text
        # All at once, PDFium leaves some characters out, and the offsets would be wrong.
        codes = map(_get_code, repeat(self._handle), range(self._count))
        return "".join([chr(code) if 0 <= code < 0x110000 else UNMAPPED for code in codes])

    def _as_shown(self, found: re.Match[str]) -> str:
        return shown(found[0], self.font_name(found.start()))

    def _tell_apart(self, special: re.Match[str]) -> str:
        """PDFium marks line ends with control characters, which fonts also use for glyphs."""
        index = special.start()
        if special[0] == "\r\n":
            return "\n\n"
        if raw.FPDFText_IsHyphen(self._layer.raw, index):
            return "\x02"
        if "\ud800" <= special[0] <= "\udfff":
            return special[0]
        return " " if special[0] in "\t\r\n" and self.is_mapped(index) else UNMAPPED
