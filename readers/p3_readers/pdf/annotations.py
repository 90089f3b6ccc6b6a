"""Comments and form controls, neither of which is part of a page's text."""

import ctypes
from collections.abc import Callable, Iterator
from contextlib import closing
from functools import partial

import pypdfium2 as pdfium
from pypdfium2 import raw

from p3_readers.pdf.glyphs import Box

_CHOICES = (raw.FPDF_FORMFIELD_COMBOBOX, raw.FPDF_FORMFIELD_LISTBOX)
_TICKED = (raw.FPDF_FORMFIELD_CHECKBOX, raw.FPDF_FORMFIELD_RADIOBUTTON)


def read_annotations(
    document: pdfium.PdfDocument, page: pdfium.PdfPage
) -> tuple[list[str], list[Box]]:
    """Their texts, and the places of those that show more than they store."""
    texts: list[str] = []
    drawn: list[Box] = []
    for index in range(raw.FPDFPage_GetAnnotCount(page)):
        annotation = raw.FPDFPage_GetAnnot(page, index)
        try:
            kind = raw.FPDFAnnot_GetSubtype(annotation)
            if kind == raw.FPDF_ANNOT_WIDGET:
                texts += _entries(document, annotation)
            elif kind != raw.FPDF_ANNOT_POPUP:
                texts.append(
                    _string(partial(raw.FPDFAnnot_GetStringValue, annotation, b"Contents"))
                )
            if kind == raw.FPDF_ANNOT_STAMP or (
                kind == raw.FPDF_ANNOT_WIDGET and _shows_more(document, annotation)
            ):
                box = raw.FS_RECTF()
                raw.FPDFAnnot_GetRect(annotation, box)
                drawn.append((box.left, box.bottom, box.right, box.top))
        finally:
            raw.FPDFPage_CloseAnnot(annotation)
    return texts, drawn


def read_labels(document: pdfium.PdfDocument, number: int, boxes: list[Box]) -> list[str]:
    """What is drawn in these places. It merges annotations into the page, so it comes last."""
    with closing(document[number - 1]) as page:
        raw.FPDFPage_Flatten(page, raw.FLAT_NORMALDISPLAY)
    with closing(document[number - 1]) as page, closing(page.get_textpage()) as layer:
        return [layer.get_text_bounded(*box, errors="replace") for box in boxes]


def _entries(document: pdfium.PdfDocument, widget: object) -> Iterator[str]:
    form = document.formenv
    if not form:
        if raw.FPDFAnnot_GetValueType(widget, b"V") == raw.FPDF_OBJECT_STRING:
            yield _string(partial(raw.FPDFAnnot_GetStringValue, widget, b"V"))
        return
    kind = raw.FPDFAnnot_GetFormFieldType(form, widget)
    options = range(raw.FPDFAnnot_GetOptionCount(form, widget) if kind in _CHOICES else 0)
    if chosen := [at for at in options if raw.FPDFAnnot_IsOptionSelected(form, widget, at)]:
        for at in chosen:
            yield _string(partial(raw.FPDFAnnot_GetOptionLabel, form, widget, at))
    elif kind not in _TICKED:  # Their values, such as Off, are for programs and never shown.
        yield _string(partial(raw.FPDFAnnot_GetFormFieldValue, form, widget))


def _shows_more(document: pdfium.PdfDocument, widget: object) -> bool:
    """A button's label, a signature's name, or an entry that a script formats."""
    if not document.formenv:
        return not raw.FPDFAnnot_HasKey(widget, b"AS")
    kind = raw.FPDFAnnot_GetFormFieldType(document.formenv, widget)
    if kind == raw.FPDF_FORMFIELD_TEXTFIELD:
        return bool(raw.FPDFAnnot_HasKey(widget, b"AA"))
    return kind in (raw.FPDF_FORMFIELD_PUSHBUTTON, raw.FPDF_FORMFIELD_SIGNATURE)


def _string(get: Callable[[object, int], int]) -> str:
    size = get(None, 0)
    buffer = ctypes.create_string_buffer(size)
    get(ctypes.cast(buffer, ctypes.POINTER(raw.FPDF_WCHAR)), size)
    return buffer.raw[:-2].decode("utf-16-le", "replace")
