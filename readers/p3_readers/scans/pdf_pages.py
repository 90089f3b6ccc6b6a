"""OCR of the pages of a PDF."""

from collections.abc import Iterable
from contextlib import closing
from functools import partial

import pypdfium2 as pdfium
from PIL import Image
from pypdfium2 import raw

from p3_readers.base import ReadOptions
from p3_readers.scans.pages import Scans, fitting_scale, read_pages

_DOTS_PER_POINT = 300 / 72
_STAMP_CHARACTERS = 200


def read_pdf_pages(
    document: pdfium.PdfDocument, numbers: Iterable[int], options: ReadOptions
) -> Scans:
    """The pages count from 1."""
    return read_pages({number: partial(_draw, document, number) for number in numbers}, options)


def is_stamped_scan(page: pdfium.PdfPage, characters: int) -> bool:
    """Whether images fill a page whose only real text is a stamp, such as a fax's header."""
    if characters > _STAMP_CHARACTERS:
        return False
    covered = 0.0
    for image in page.get_objects([raw.FPDF_PAGEOBJ_IMAGE]):
        left, bottom, right, top = image.get_bounds()
        covered += (right - left) * (top - bottom)
    return bool(2 * covered > page.get_width() * page.get_height())


def _draw(document: pdfium.PdfDocument, number: int) -> Image.Image:
    with closing(document[number - 1]) as page:
        width, height = (max(side, 1) for side in page.get_size())
        scale = fitting_scale(width, height, _DOTS_PER_POINT)
        with closing(page.render(scale, grayscale=True, may_draw_forms=False)) as bitmap:
            image: Image.Image = bitmap.to_pil().convert("L")
            return image
