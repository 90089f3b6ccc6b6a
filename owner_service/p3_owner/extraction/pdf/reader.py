"""PDF, through PDFium."""

import ctypes
import re
from collections.abc import Callable, Iterator
from contextlib import closing
from functools import partial

import pypdfium2 as pdfium
from pypdfium2 import raw

from p3_common.errors import InputError, too_large
from p3_owner.extraction.base import Notice, ReadOptions, WholeFile
from p3_owner.extraction.pdf.layout import Line, assemble
from p3_owner.extraction.text_builder import SUPERSCRIPT

_LINE_END_HYPHEN = "\x02"
"""PDFium puts this for a hyphen that ends a line, and leaves the line break out."""
_LINE = re.compile(r"[^\r\n\x02]*\x02|[^\r\n\x02]+")
_DIGITS_IN_A_WORD = re.compile(r"(?<=\w)[0-9]+")
_UNREADABLE = re.compile("[\x00\x01\x03-\x08\x0e-\x1f\ue000-\uf8ff\ufffd]")


def read_pdf(content: bytes, options: ReadOptions) -> Iterator[WholeFile | Notice]:
    try:
        document = pdfium.PdfDocument(content)
    except pdfium.PdfiumError as error:
        if error.err_code in (raw.FPDF_ERR_PASSWORD, raw.FPDF_ERR_SECURITY):
            raise InputError("It is protected by a password. Save a copy without one.") from None
        raise

    pages: list[list[Line]] = []
    notes: list[str] = []
    blank, garbled, length = [], [], 0
    with closing(document):
        form = document.get_formtype()
        if form == raw.FORMTYPE_ACRO_FORM:
            document.init_forms()
        elif form != raw.FORMTYPE_NONE:
            yield Notice("It is an XFA form, whose entries may be missed. Print it to a new PDF.")
        if document.count_attachments():
            yield Notice("Files that are attached to it are not searched. Add them on their own.")
        for number in range(1, len(document) + 1):
            with closing(document[number - 1]) as page:
                pages.append(_lines(page))
                page_notes = list(_annotations(document, page))
            notes += page_notes
            text = "".join(line.text for line in pages[-1])
            length += len(text) + sum(map(len, page_notes))
            if length > options.max_bytes:
                raise too_large(options.max_bytes, "Its text")
            if not text:
                blank.append(number)
            elif 4 * len(_UNREADABLE.findall(text)) > len(text):
                garbled.append(number)

    if blank and (notes or len(blank) < len(pages)):
        yield Notice(f"There is no text on {_list_pages(blank)}. A scan needs OCR to be searched.")
    if garbled:
        yield Notice(f"The fonts on {_list_pages(garbled)} do not map to text. Run OCR on it.")
    yield WholeFile(assemble(pages, notes))


def _list_pages(numbers: list[int]) -> str:
    listed = ", ".join(map(str, numbers[:10]))
    more = f" and {len(numbers) - 10} more" if len(numbers) > 10 else ""
    return f"page{'s' if len(numbers) > 1 else ''} {listed}{more}"


def _lines(page: pdfium.PdfPage) -> list[Line]:
    _, bottom, _, top = page.get_bbox()
    page_height = (top - bottom) or 1
    with closing(page.get_textpage()) as layer:
        # One by one, because only then is an offset in the text the index of a character.
        codes = map(partial(raw.FPDFText_GetUnicode, layer.raw), range(layer.count_chars()))
        text = "".join(chr(code) if code < 0x110000 else "\ufffd" for code in codes)
        text = _DIGITS_IN_A_WORD.sub(partial(_mark_raised, layer), text)
        lines = []
        for match in _LINE.finditer(text):
            if content := match[0].strip():
                start = match.end() - len(match[0].lstrip())
                _, low, _, high = layer.get_charbox(start, loose=True)
                paired = content.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
                lines.append(
                    Line(
                        paired.replace(_LINE_END_HYPHEN, "-"),
                        (low - bottom) / page_height,
                        (high - bottom) / page_height,
                    )
                )
    return lines


def _mark_raised(layer: pdfium.PdfTextPage, digits: re.Match[str]) -> str:
    """A PDF has no superscripts, only smaller digits that are set higher."""
    _, low, _, high = layer.get_charbox(digits.start() - 1, loose=True)

    def is_raised(index: int) -> bool:
        _, its_low, _, its_high = layer.get_charbox(index, loose=True)
        return bool(its_low > low + (high - low) / 5 and its_high - its_low < 0.9 * (high - low))

    if not is_raised(digits.end() - 1) or abs(raw.FPDFText_GetCharAngle(layer, digits.start())) > 1:
        return digits[0]
    return "".join(
        digit.translate(SUPERSCRIPT) if is_raised(index) else digit
        for index, digit in enumerate(digits[0], digits.start())
    )


def _annotations(document: pdfium.PdfDocument, page: pdfium.PdfPage) -> Iterator[str]:
    """Comments and what was typed into a form, neither of which is part of the page's text."""
    for index in range(raw.FPDFPage_GetAnnotCount(page)):
        annotation = raw.FPDFPage_GetAnnot(page, index)
        try:
            kind = raw.FPDFAnnot_GetSubtype(annotation)
            if kind == raw.FPDF_ANNOT_WIDGET and document.formenv:
                yield _string(
                    partial(raw.FPDFAnnot_GetFormFieldValue, document.formenv, annotation)
                )
            elif kind != raw.FPDF_ANNOT_POPUP:
                key = b"V" if kind == raw.FPDF_ANNOT_WIDGET else b"Contents"
                yield _string(partial(raw.FPDFAnnot_GetStringValue, annotation, key))
        finally:
            raw.FPDFPage_CloseAnnot(annotation)


def _string(get: Callable[[object, int], int]) -> str:
    size = get(None, 0)
    buffer = ctypes.create_string_buffer(size)
    get(ctypes.cast(buffer, ctypes.POINTER(raw.FPDF_WCHAR)), size)
    return buffer.raw[:-2].decode("utf-16-le", "replace")
