"""OCR of the pages of a PDF, and of the scans on its typed pages."""

from collections.abc import Iterator, Mapping
from contextlib import closing
from ctypes import c_float, c_ubyte
from functools import partial
from typing import Any, NamedTuple

import pypdfium2 as pdfium
from PIL import Image
from pypdfium2 import raw

from p3_readers.base import ReadOptions
from p3_readers.scans.pages import Scans, fitting_scale, read_pages
from p3_readers.scans.paper import shows_print

STAMP_CHARACTERS = 200
"""A page with no more typed text than this has only a stamp, such as a fax's header."""
_DOTS_PER_POINT = 300 / 72
_GLANCE_DOTS_PER_POINT = 110 / 72
_LOGO_POINTS = 150
_LOGO_AREA = 200 * 72
_TYPED_OVER = 0.15
_MOST_FORMS = 15


class _Drawn(NamedTuple):
    handle: Any
    kind: int
    placement: pdfium.PdfMatrix
    """From the coordinates of the form that it lies in to the page's."""

    def box(self) -> tuple[float, float, float, float]:
        sides = [c_float() for _ in range(4)]
        raw.FPDFPageObj_GetBounds(self.handle, *sides)
        left, bottom, right, top = self.placement.on_rect(*(side.value for side in sides))
        return left, bottom, right, top


def read_pdf_pages(
    document: pdfium.PdfDocument, pages: Mapping[int, bool], options: ReadOptions
) -> Scans:
    """Takes, by the number of each page from 1, whether only its images are to be read."""
    draws = {
        number: partial(_draw, document, number, only_images, _DOTS_PER_POINT)
        for number, only_images in pages.items()
    }
    return read_pages(draws, options)


def has_scan(page: pdfium.PdfPage, characters: int) -> bool:
    """Whether a page with typed text has images of more text. It may be left without its text."""
    drawn = list(_objects(page))
    images = [(each, each.box()) for each in drawn if each.kind == raw.FPDF_PAGEOBJ_IMAGE]
    fills_page = 2 * sum(_area(box) for _, box in images) > page.get_width() * page.get_height()
    if fills_page and characters <= STAMP_CHARACTERS:
        return True
    large = [
        (each, box)
        for each, box in images
        if fills_page or max(box[2] - box[0], box[3] - box[1]) > _LOGO_POINTS
    ]
    if (area := sum(_area(box) for _, box in large)) < _LOGO_AREA:
        return False
    # A scan that has its text already has it invisible. A background has much text upon it.
    typed_over = 0.0
    for text in (each for each in drawn if each.kind == raw.FPDF_PAGEOBJ_TEXT):
        box = text.box()
        if overlap := sum(_area(_shared(box, under)) for _, under in large):
            if raw.FPDFTextObj_GetTextRenderMode(text.handle) == raw.FPDF_TEXTRENDERMODE_INVISIBLE:
                return False
            typed_over += min(overlap, 30 * (box[2] - box[0]))  # A slanted watermark is mostly air.
    if typed_over > _TYPED_OVER * area:
        return False
    identity = [repr(box).encode() + _stored(each.handle) for each, box in large]
    glance = partial(_render, page, [each for each, _ in large], _GLANCE_DOTS_PER_POINT)
    # Paper with a letterhead fills the page too, but has a letter typed upon it.
    return shows_print(identity, glance, is_page=fills_page and typed_over < 0.02 * area)


def _objects(page: pdfium.PdfPage) -> Iterator[_Drawn]:
    """All but the forms, for which their content stands."""

    def within(handles: Iterator[Any], placement: pdfium.PdfMatrix, depth: int) -> Iterator[_Drawn]:
        for handle in handles:
            kind = raw.FPDFPageObj_GetType(handle)
            if kind != raw.FPDF_PAGEOBJ_FORM:
                yield _Drawn(handle, kind, placement)
            elif depth < _MOST_FORMS:
                raw.FPDFPageObj_GetMatrix(handle, matrix := raw.FS_MATRIX())
                numbers = range(raw.FPDFFormObj_CountObjects(handle))
                inner = map(partial(raw.FPDFFormObj_GetObject, handle), numbers)
                yield from within(
                    inner, pdfium.PdfMatrix.from_raw(matrix).multiply(placement), depth + 1
                )

    numbers = range(raw.FPDFPage_CountObjects(page))
    return within(map(partial(raw.FPDFPage_GetObject, page.raw), numbers), pdfium.PdfMatrix(), 0)


def _area(box: tuple[float, ...]) -> float:
    return max(0, box[2] - box[0]) * max(0, box[3] - box[1])


def _shared(one: tuple[float, ...], other: tuple[float, ...]) -> tuple[float, ...]:
    return (*map(max, one[:2], other[:2]), *map(min, one[2:], other[2:]))


def _stored(image: Any) -> bytes:
    content = (c_ubyte * raw.FPDFImageObj_GetImageDataRaw(image, None, 0))()
    raw.FPDFImageObj_GetImageDataRaw(image, content, len(content))
    return bytes(content)


def _draw(document: pdfium.PdfDocument, number: int, only_images: bool, dots: float) -> Image.Image:
    with closing(document[number - 1]) as page:
        images = [each for each in _objects(page) if each.kind == raw.FPDF_PAGEOBJ_IMAGE]
        return _render(page, images if only_images else None, dots)


def _render(page: pdfium.PdfPage, only: list[_Drawn] | None, dots: float) -> Image.Image:
    if only is not None:
        for each in _objects(page):
            raw.FPDFPageObj_SetIsActive(each.handle, False)
        for each in only:
            raw.FPDFPageObj_SetIsActive(each.handle, True)
    width, height = (max(side, 1) for side in page.get_size())
    scale = fitting_scale(width, height, dots)
    drawing = page.render(scale, grayscale=True, may_draw_forms=False, draw_annots=only is None)
    with closing(drawing) as bitmap:
        image: Image.Image = bitmap.to_pil().convert("L")
        return image
