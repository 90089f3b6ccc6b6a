"""Image files: scans, faxes, photographs of pages, and screenshots."""

import io
import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import BinaryIO

from PIL import Image, ImageOps, ImageSequence, PngImagePlugin, features

from p3_common.errors import LimitError, too_large
from p3_readers.base import Notice, ReadOptions, WholeFile, listed
from p3_readers.pdf.layout import Line, assemble
from p3_readers.scans import heif, tesseract
from p3_readers.scans.pages import fitting_scale, read_pages
from p3_readers.scans.paper import shows_print

# Pillow knows many more, and for some of them runs other programs.
_FORMATS = ["PNG", "JPEG", "TIFF", "GIF", "BMP", "WEBP", "JPEG2000", "PPM"]
if "avif" in features.get_supported_modules():
    _FORMATS.append("AVIF")
_MOST_PAGES = 5000
_LOGO_PIXELS = 60_000
_GLANCE_SIDE = 700

Image.MAX_IMAGE_PIXELS = None  # The limit on a document's size applies instead.
PngImagePlugin.MAX_TEXT_CHUNK = 64 << 20  # Editors leave profiles and histories of over 1 MiB.


def read_image(file: BinaryIO, options: ReadOptions, nested: bool) -> Iterator[WholeFile | Notice]:
    if (image := _open(file)) is None:
        yield heif.MISSING
        return
    # Mail is full of logos and icons, which are worth neither OCR nor a notice.
    if nested and image.width * image.height < _LOGO_PIXELS:
        return
    count = _count_pages(image, options) if tesseract.languages(options) else 1
    scans = read_pages({page + 1: partial(_draw, image, page) for page in range(count)}, options)
    yield from scans.notices
    pages = [[Line(*line) for line in scans.lines.get(page + 1, [])] for page in range(count)]
    yield WholeFile(replace(assemble(pages, scans.other_readings), ocr=bool(scans.lines)))


def read_pictures(contents: list[bytes], options: ReadOptions) -> tuple[list[str], list[Notice]]:
    """The text of each picture in a document that is a scan, and not a logo or a photograph."""
    draws, unread = {}, []
    for number, content in enumerate(contents, 1):
        try:
            if (image := _open(io.BytesIO(content))) is None:
                raise ValueError
            if image.width * image.height < _LOGO_PIXELS:
                continue
            _count_pages(image, options)
            is_page = image.width >= 600 and 1.2 < image.height / image.width < 1.7
            if shows_print([content], partial(_glance, content), is_page):
                draws[number] = partial(_draw_picture, content)
        except Exception:  # Decoders fail in every way, and one picture should not cost the rest.
            unread.append(number)
    scans = read_pages(draws, options, "picture")
    if unread:
        where = listed("picture", unread)
        scans.notices.append(Notice(f"Any text in {where} is not searched: it cannot be opened."))
    texts = [assemble([[Line(*line) for line in lines]], []) for lines in scans.lines.values()]
    fields = [field.strip() for text in texts for field in text.fields()]
    return fields + scans.other_readings, scans.notices


def _open(file: BinaryIO) -> Image.Image | None:
    """None if it is HEIF, and there is no decoder for that."""
    head = file.read(12)
    file.seek(0)
    if head[4:8] != b"ftyp" or (head[8:11] == b"avi" and "AVIF" in _FORMATS):
        return Image.open(file, formats=_FORMATS)
    return Image.open(file, formats=["HEIF"]) if heif.register() else None


def _reopen(content: bytes) -> Image.Image:
    return Image.open(io.BytesIO(content), formats=_FORMATS + ["HEIF"] * heif.register())


def _glance(content: bytes) -> Image.Image:
    image = _reopen(content)
    image.draft("L", (_GLANCE_SIDE, _GLANCE_SIDE))
    return _grey(image)


def _draw_picture(content: bytes) -> Image.Image:
    """It is opened anew, so that only one picture at a time is in memory."""
    return _draw(_reopen(content), 0)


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
    scale = fitting_scale(width, height, 1)
    size = math.ceil(width * scale), math.ceil(height * scale)
    return ImageOps.exif_transpose(page.resize(size, Image.Resampling.BICUBIC))


def _grey(image: Image.Image) -> Image.Image:
    if image.mode.startswith(("I", "F")):  # More than eight bits, which `convert` would clip.
        deep = image.convert("F")
        factor = 255 / (deep.getextrema()[1] or 1)  # type: ignore[operator]
        return deep.point(lambda shade: shade * factor).convert("L")
    if image.mode == "LAB":
        return image.getchannel("L")
    if image.has_transparency_data:
        grey, opacity = image.convert("RGBA").convert("LA").split()
        return Image.composite(grey, Image.new("L", image.size, 255), opacity)
    return image.convert("L")
