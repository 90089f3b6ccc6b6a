"""The characters that PDFium finds on a page, each with its place."""

import ctypes
import math
import re
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import repeat
from typing import Any, cast

import pypdfium2 as pdfium
from pypdfium2 import raw

from p3_owner.extraction.pdf.readings import MARKERS
from p3_owner.extraction.symbol_fonts import shown

JOINED, SPACE, GAP, BREAK = "", " ", "\t", "\n"
"""What stands before a glyph. A space is in the file, and a gap is PDFium's guess at one."""
UNMAPPED = "\ufffd"
Box = tuple[float, float, float, float]
"""Left, bottom, right and top."""

# Where the Symbol font may stand: at Windows' codes for it, and in units such as µg and kΩ.
_MAYBE_SYMBOL = re.compile(
    r"[\uf020-\uf0ffmW](?:(?<![mW])|(?<=[\d/].)|(?<=\d[ kM].)|(?<=\d [kM].))"
)
_SPECIAL = re.compile(f"\r\n|[\x00-\x1f\ud800-\udfff\ufffe{MARKERS}]")


def _unchecked(function: Any) -> Callable[..., int]:
    """The checks that pypdfium2 puts on arguments would cost more than the call itself."""
    bare: Any = ctypes.PYFUNCTYPE(ctypes.c_int)(_address(function))
    bare.argtypes = None
    return cast(Callable[..., int], bare)


def _address(pointer: Any) -> int:
    return ctypes.cast(pointer, ctypes.c_void_p).value or 0


_get_box = _unchecked(raw.FPDFText_GetLooseCharBox)
_get_code = _unchecked(raw.FPDFText_GetUnicode)
_get_matrix = _unchecked(raw.FPDFText_GetMatrix)


@dataclass(slots=True, eq=False, repr=False)
class Glyph:
    """Its box is as wide as its advance and as high as its font, or as its ink if that is more."""

    text: str
    before: str
    index: int
    left: float
    bottom: float
    right: float
    top: float

    @property
    def height(self) -> float:
        return self.top - self.bottom

    @property
    def middle(self) -> float:
        return (self.left + self.right) / 2

    def is_level_with(self, other: "Glyph") -> bool:
        shared = min(self.top, other.top) - max(self.bottom, other.bottom)
        return shared > 0.5 * min(self.height, other.height)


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

    def glyphs(self, span: range) -> list[Glyph]:
        """In PDFium's order, which is that of drawing except within a line."""
        boxes = (ctypes.c_float * (4 * len(span)))()
        places = map(ctypes.byref, repeat(boxes), range(0, 16 * len(span), 16))
        deque(map(_get_box, repeat(self._handle), span, places), maxlen=0)
        sides = iter(memoryview(boxes).cast("B").cast("f").tolist())
        glyphs: list[Glyph] = []
        before = BREAK
        for index, text, left, top, right, bottom in zip(
            span, self.characters[span.start : span.stop], sides, sides, sides, sides, strict=True
        ):
            if text not in " \xa0\n\x02":
                glyphs.append(Glyph(text, before, index, left, bottom, right, top))
                before = JOINED
            elif text == "\x02":
                glyphs.append(Glyph("-", before, index, left, bottom, right, top))
                before = BREAK
            elif text == "\n":
                before = BREAK
            elif before in (JOINED, GAP):
                before = SPACE if right > left else GAP
        return glyphs

    def origin(self, glyph: Glyph) -> tuple[float, float]:
        x, y = ctypes.c_double(), ctypes.c_double()
        raw.FPDFText_GetCharOrigin(self._layer.raw, glyph.index, x, y)
        return x.value, y.value

    def stated_size(self, glyph: Glyph) -> float:
        _get_matrix(self._handle, glyph.index, self._matrix)
        size: float = raw.FPDFText_GetFontSize(self._layer.raw, glyph.index)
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
        backwards = raw.FPDFText_GetFontSize(self._layer.raw, index) < 0
        angle = math.atan2(self._matrix[1], self._matrix[0])
        return (round(angle / (math.pi / 2)) + 2 * backwards) % 4 if math.isfinite(angle) else 0

    def font(self, index: int) -> str:
        name = ctypes.create_string_buffer(128)
        raw.FPDFText_GetFontInfo(self._layer.raw, index, name, len(name), None)
        return name.value.decode("latin-1").rpartition("+")[2]

    def code(self, index: int) -> int:
        return _get_code(self._handle, index)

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
        return shown(found[0], self.font(found.start()))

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


def split_lines(glyphs: list[Glyph]) -> list[list[Glyph]]:
    """PDFium also breaks within a line that is drawn glyph by glyph, which is undone here."""
    lines: list[list[Glyph]] = []
    for glyph in glyphs:
        if glyph.before != BREAK and lines:
            lines[-1].append(glyph)
        elif lines and _goes_on(lines[-1][-1], glyph):
            glyph.before = separator(lines[-1][-1], glyph)
            lines[-1].append(glyph)
        else:
            lines.append([glyph])
    return lines


def separator(first: Glyph, second: Glyph) -> str:
    """What stands between two glyphs, going by their places alone."""
    height = min(first.height, second.height)
    if not first.is_level_with(second) or second.right < first.left - height:
        return BREAK
    return GAP if second.left - first.right > 0.1 * height else JOINED


def _goes_on(first: Glyph, second: Glyph) -> bool:
    height = min(first.height, second.height)
    return (
        -0.25 * height < second.left - first.right < height
        and second.middle > first.middle
        and first.is_level_with(second)
        and max(first.height, second.height) < 2 * height
    )
