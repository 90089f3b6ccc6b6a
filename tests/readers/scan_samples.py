"""Pictures of printed pages."""

import io
import shutil

import pypdfium2 as pdfium
import pytest
from PIL import Image

from tests.readers.samples import pdf_of

needs_tesseract = pytest.mark.skipif(not shutil.which("tesseract"), reason="Tesseract is missing")
LETTER = ["Thank you for seeing this patient, who has had a", "dry cough since Monday morning."]


def scan_of(lines=LETTER, turn=0.0) -> Image.Image:
    """The part of a page that has the lines, at 200 dpi."""
    page = pdfium.PdfDocument(pdf_of(lines))[0].render(200 / 72, grayscale=True).to_pil()
    strip = page.convert("L").crop((150, 300, 1050, 520))
    return strip.rotate(turn, Image.Resampling.BICUBIC, expand=True, fillcolor=255)


def encoded(format: str, first: Image.Image, *more: Image.Image, **options) -> bytes:
    file = io.BytesIO()
    first.save(
        file, format, **options, **({"save_all": True, "append_images": more} if more else {})
    )
    return file.getvalue()
