"""Image files: scans, faxes, photographs of pages, and screenshots."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import BinaryIO

from PIL import Image, ImageOps, ImageSequence

from p3_common.errors import LimitError, too_large
from p3_readers.base import Notice, ReadOptions, WholeFile
from p3_readers.pdf.layout import Line, assemble
from p3_readers.scans import tesseract
from p3_readers.scans.pages import fitting_scale, read_pages

# Pillow knows many more, and for some of them runs other programs.
_FORMATS = ["PNG", "JPEG", "TIFF", "GIF", "BMP", "WEBP", "JPEG2000", "PPM"]
_MOST_PAGES = 5000
_LOGO_PIXELS = 60_000
_SCREEN_SIDE = 1400
"""An image no larger than this has letters too small for Tesseract, and is enlarged."""

Image.MAX_IMAGE_PIXELS = None  # The limit on a document's size applies instead.


def read_image(file: BinaryIO, options: ReadOptions, nested: bool) -> Iterator[WholeFile | Notice]:
    image = Image.open(file, formats=_FORMATS)
    # Mail is full of logos and icons, which are worth neither OCR nor a notice.
    if nested and image.width * image.height < _LOGO_PIXELS:
        return
    count = _count_pages(image, options) if tesseract.languages(options) else 1
    scans = read_pages({page + 1: partial(_draw, image, page) for page in range(count)}, options)
    yield from scans.notices
    pages = [[Line(*line) for line in scans.lines.get(page + 1, [])] for page in range(count)]
    yield WholeFile(replace(assemble(pages, []), ocr=bool(scans.lines)))


def _count_pages(image: Image.Image, options: ReadOptions) -> int:
    """Also checks each one's size, before any is decoded. Only a TIFF's frames are pages."""
    count = 0
    frames = ImageSequence.Iterator(image) if image.format == "TIFF" else iter([image])
    for count, frame in enumerate(islice(frames, _MOST_PAGES + 1), 1):
        # A JPEG is decoded straight to grey.
        depth = 1 if frame.format in ("JPEG", "MPO") else len(frame.getbands())
        if frame.width * frame.height * depth > options.max_bytes:
            raise too_large(options.max_bytes, f"Unpacked, the image of page {count}")
    if count > _MOST_PAGES:
        raise LimitError(f"It has more than {_MOST_PAGES:,} pages. Split it.")
    return count


def _draw(image: Image.Image, index: int) -> Image.Image:
    image.seek(index)
    across, down = (float(dots) for dots in image.info.get("dpi", (0, 0)))
    image.draft("L", image.size)
    page = _grey(image)
    # A fax has half as many rows to the inch as columns.
    stretch = across / down if down > 0 and 0.2 < across / down < 5 else 1
    width, height = page.width, page.height * stretch
    scale = fitting_scale(width, height, 2 if max(width, height) <= _SCREEN_SIDE else 1)
    size = math.ceil(width * scale), math.ceil(height * scale)
    return ImageOps.exif_transpose(page.resize(size, Image.Resampling.BICUBIC))


def _grey(image: Image.Image) -> Image.Image:
    if image.mode.startswith(("I", "F")):  # More than eight bits, which `convert` would clip.
        deep = image.convert("F")
        factor = 255 / (deep.getextrema()[1] or 1)  # type: ignore[operator]
        return deep.point(lambda shade: shade * factor).convert("L")
    if image.has_transparency_data:
        grey, opacity = image.convert("RGBA").convert("LA").split()
        return Image.composite(grey, Image.new("L", image.size, 255), opacity)
    return image.convert("L")
