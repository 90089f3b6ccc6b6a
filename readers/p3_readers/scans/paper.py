"""Tells ink from paper, whatever the light and the paper's colour."""

import hashlib
from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageFilter, ImageOps

_CELLS = 60
"""The paper's shade is found for this many cells along a page, each larger than a letter."""
_EVEN = 40
_SIDE = 1200
_MARKS = 55
"""Print has about four marks to three letters, so a name with a motto has fewer."""
_MARKS_ON_A_PAGE = 10
_MOST_VERDICTS = 1000

_verdicts: dict[bytes, bool] = {}


def evenly_lit(page: Image.Image) -> Image.Image:
    """Tesseract has one threshold for a whole page, past which a shadow or a tint is all ink."""
    cell = max(8, max(page.size) // _CELLS)
    small = page.reduce(max(1, cell // 8))
    paper = small.reduce(4).filter(ImageFilter.MaxFilter(5)).filter(ImageFilter.MinFilter(5))
    darker, lighter = np.percentile(np.asarray(paper), [2, 98])
    if lighter - darker < _EVEN or _is_light_on_dark(_contrast(small)):
        return page
    shades = np.maximum(np.asarray(paper.resize(page.size, Image.Resampling.BILINEAR)), 40)
    lit = np.asarray(page, np.uint16) * 255 // shades
    return Image.fromarray(np.minimum(lit, 255).astype(np.uint8))


def shows_print(identity: Iterable[bytes], draw: Callable[[], Image.Image], is_page: bool) -> bool:
    """Whether a picture within a document is worth OCR, unlike a logo or a photograph.

    The same logo comes in file after file, so it is drawn only once for each `identity`.
    """
    key = hashlib.sha256(b"".join([bytes([is_page]), *identity])).digest()
    if key not in _verdicts:
        if len(_verdicts) >= _MOST_VERDICTS:
            _verdicts.clear()
        _verdicts[key] = _count_marks(draw()) >= (_MARKS_ON_A_PAGE if is_page else _MARKS)
    return _verdicts[key]


def _contrast(picture: Image.Image) -> NDArray[np.int16]:
    """How much darker each pixel is than what is around it."""
    around = np.asarray(picture.filter(ImageFilter.BoxBlur(6)), np.int16)
    return around - np.asarray(picture, np.int16)


def _is_light_on_dark(contrast: NDArray[np.int16]) -> bool:
    """Strokes stand further from their surroundings than the paper between them does."""
    sample = contrast[::2].astype(np.float32)
    return bool((sample * sample * sample).sum() < 0)


def _count_marks(picture: Image.Image) -> int:
    """The tops of strokes. A picture without plain parts, as paper has them, has none."""
    small = picture.reduce(max(1, round(max(picture.size) / _SIDE)))
    contrast = _contrast(small.crop(ImageOps.invert(small).getbbox()))  # Without white margins.
    if _is_light_on_dark(contrast):
        contrast = -contrast
    if np.count_nonzero(np.abs(contrast) <= 8) < 0.15 * contrast.size:
        return 0
    ink = np.pad(contrast > max(20, 0.3 * contrast.max()), 1)
    above = np.roll(ink, 1, 0)
    is_held = (ink & (above | np.roll(above, 1, 1) | np.roll(above, -1, 1))).ravel()
    starts = np.flatnonzero((ink & ~np.roll(ink, 1, 1)).ravel())
    return int(np.count_nonzero(~np.logical_or.reduceat(is_held, starts))) if len(starts) else 0
