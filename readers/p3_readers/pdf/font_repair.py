"""Fonts that name their ligatures rightly, but map them to nothing or to some other sign.

PDFium shows neither the names nor the map, so pypdf corrects the map in a copy of the file.
"""

import ctypes
import io
import logging
import re
import unicodedata
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import pypdfium2 as pdfium
from pypdfium2 import raw

from p3_readers.pdf.glyphs import Glyph
from p3_readers.pdf.layer import Layer

# macOS numbers the glyphs of a font from "!" on.
_SIGN_IN_A_WORD = re.compile(r'[!"#$](?<=[a-z].)(?=[a-z]{2})(?<!html.)')
_LIGATURE_NAME = re.compile(r"/(ff[il]?|f[il]|[A-Za-z](?:_[a-z]){1,2})(?:\.\w+)?")
_MOST_NESTING = 8
_MOST_HOLES = 100


def has_odd_glyph(page: pdfium.PdfPage, layer: Layer, glyphs: list[Glyph]) -> bool:
    return bool(_SIGN_IN_A_WORD.search(layer.characters)) or _has_lost_glyph(page, layer, glyphs)


def _has_lost_glyph(page: pdfium.PdfPage, layer: Layer, glyphs: list[Glyph]) -> bool:
    """PDFium passes over a glyph without ink, as a ligature is in a font that the file lacks."""
    holes = [
        (first, second)
        for first, second in pairwise(glyphs)
        if second.before
        and 0.45 < (second.left - first.right) / (first.top - first.bottom or 1) < 1.4
        and (first.text + second.text).isalpha()
        and not (first.text + second.text).isupper()
    ][:_MOST_HOLES]
    if all(raw.FPDFFont_GetIsEmbedded(layer.font_of(first)) for first, _ in holes):
        return False
    left, bottom, right, top = (ctypes.c_float() for _ in range(4))
    for index in range(raw.FPDFPage_CountObjects(page.raw)):
        drawn = raw.FPDFPage_GetObject(page.raw, index)
        raw.FPDFPageObj_GetBounds(drawn, left, bottom, right, top)
        if right.value - left.value > 0.01 or not (font := raw.FPDFTextObj_GetFont(drawn)):
            continue
        if not raw.FPDFFont_GetIsEmbedded(font) and any(
            first.middle < left.value < second.left - 0.45 * first.height
            and first.bottom < bottom.value < first.top
            # In the font of its neighbours, it is just a space.
            and not any(_is_same(font, layer.font_of(glyph)) for glyph in (first, second))
            for first, second in holes
        ):
            return True
    return False


def _is_same(font: Any, other: Any) -> bool:
    return bool(other) and ctypes.addressof(font.contents) == ctypes.addressof(other.contents)


def repaired(content: bytes, suspects: list[int]) -> bytes | None:
    """None if the pages with these numbers need no correction, or if pypdf cannot read them."""
    import pypdf

    logging.getLogger("pypdf").setLevel(logging.CRITICAL + 1)  # Its warnings quote the file.
    try:
        reader = pypdf.PdfReader(io.BytesIO(content))
        seen: set[int] = set()
        fonts = [font for at in suspects for font in _fonts(reader.pages[at - 1], seen, 0)]
        if not any(map(_ligatures, fonts)):
            return None
        writer = pypdf.PdfWriter(clone_from=reader)
        fonts = [font for page in writer.pages for font in _fonts(page, seen, 0)]
        # Fonts may share an encoding, so all are read before the first is changed.
        for font, ligatures in [(font, _ligatures(font)) for font in fonts]:
            if ligatures:
                _correct(font, ligatures, writer)
        copy = io.BytesIO()
        writer.write(copy)
    except MemoryError:
        raise
    except Exception:
        return None
    return copy.getvalue()


def _entry(owner: Any, key: str) -> Any:
    return owner[key] if isinstance(owner, dict) and key in owner else {}


def _fonts(owner: Any, seen: set[int], depth: int) -> Iterator[Any]:
    resources = _entry(owner, "/Resources")
    for kind in ("/Font", "/XObject"):
        for reference in _entry(resources, kind).values():
            if id(item := reference.get_object()) in seen:
                continue
            seen.add(id(item))
            if kind == "/Font":
                yield item
            elif depth < _MOST_NESTING:
                yield from _fonts(item, seen, depth + 1)


def _ligatures(font: Any) -> dict[int, str]:
    """The letters of each code that has a ligature's name, and is mapped to something else."""
    found, code = {}, 0
    for entry in _entry(_entry(font, "/Encoding"), "/Differences"):
        if isinstance(entry, int):
            code = entry
            continue
        if name := _LIGATURE_NAME.fullmatch(str(entry)):
            found[code] = name[1].replace("_", "")
        code += 1
    mapped = _read_map(font) if found else {}
    return {code: text for code, text in found.items() if _is_wrong(font, text, mapped.get(code))}


def _is_wrong(font: Any, ligature: str, mapped: str | None) -> bool:
    if not _is_embedded(font) and ligature not in ("fi", "fl"):
        return True
    if mapped is None:
        return not re.fullmatch("ff[il]?|f[il]", ligature)  # PDFium knows these by name.
    text = bytes.fromhex(mapped).decode("utf-16-be", "replace")
    return unicodedata.normalize("NFKC", text) != ligature


def _is_embedded(font: Any) -> bool:
    has_file = any(key.startswith("/FontFile") for key in _entry(font, "/FontDescriptor"))
    return has_file or font["/Subtype"] == "/Type3"


def _correct(font: Any, ligatures: dict[int, str], writer: Any) -> None:
    from pypdf.generic import DecodedStreamObject, NameObject, NumberObject

    letters = _read_map(font) | {
        code: text.encode("utf-16-be").hex() for code, text in ligatures.items()
    }
    entries = "".join(
        f"1 beginbfchar <{code:02x}> <{to}> endbfchar\n" for code, to in letters.items()
    )
    stream = DecodedStreamObject()
    stream.set_data(f"begincmap\n{entries}endcmap".encode())
    font[NameObject("/ToUnicode")] = writer._add_object(stream)
    for code in () if _is_embedded(font) else ligatures:  # Any glyph will do that has ink.
        font["/Encoding"]["/Differences"].extend([NumberObject(code), NameObject("/fi")])


def _read_map(font: Any) -> dict[int, str]:
    """The text of each one-byte code, in hexadecimal UTF-16."""
    stream, letters = _entry(font, "/ToUnicode"), {}
    text = stream.get_data().decode("latin-1") if hasattr(stream, "get_data") else ""
    for block in re.findall(r"(?s)beginbfchar(.*?)endbfchar", text):
        for code, to in re.findall(r"<(\w+)>\s*<([\w\s]+)>", block):
            letters[int(code, 16)] = to
    for block in re.findall(r"(?s)beginbfrange(.*?)endbfrange", text):
        for low, high, first, listed in re.findall(
            r"<(\w+)>\s*<(\w+)>\s*(?:<(\w+)>|\[([^\]]*)\])", block
        ):
            codes = range(int(low, 16), min(int(high, 16), 255) + 1)
            counted = (f"{int(first, 16) + step:0{len(first)}x}" for step in range(len(codes)))
            targets = counted if first else re.findall(r"<(\w+)>", listed)
            letters.update(zip(codes, targets, strict=False))
    return {code: to for code, to in letters.items() if code < 256}
