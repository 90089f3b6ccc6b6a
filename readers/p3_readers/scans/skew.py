"""Finds the direction in which a page's lines run."""

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageFilter

_SIDE = 1000
_MOST_POINTS = 30_000
_MOST_SKEW = 20
_CONTRAST = 24


def directions(page: Image.Image) -> tuple[float, float]:
    """The turns, in degrees against the clock, that would level its lines: the likelier first.

    One is near 0 and one near 90. The page may be upside down after either.
    """
    small = page.reduce(max(1, round(max(page.size) / _SIDE)))
    # Ink is darker than what is around it, unlike a shadow or the scanner's black border.
    around = np.asarray(small.filter(ImageFilter.BoxBlur(4)), np.int16)
    rows, columns = np.nonzero(around - np.asarray(small) > _CONTRAST)
    if len(rows) < 50:
        return 0, 90
    step = len(rows) // _MOST_POINTS + 1
    x, y = columns[::step].astype(float), rows[::step].astype(float)
    across, lying = _level(x, y), _level(y, -x)
    turns = across[1], 90 + lying[1]
    # Most pages are upright, and a table's columns are as sharp as its rows.
    return turns if 1.5 * across[0] >= lying[0] else (turns[1], turns[0])


def _level(x: NDArray[np.float64], y: NDArray[np.float64]) -> tuple[float, float]:
    """How sharply the ink falls into rows at best, and at which angle."""

    def sharpness(degrees: float) -> float:
        heights = y * np.cos(np.radians(degrees)) - x * np.sin(np.radians(degrees))
        rows = np.bincount((heights - heights.min() + 0.5).astype(int)).astype(float)
        rows = np.pad(rows, 3)
        return float(np.square(rows[3:] - rows[:-3]).sum())

    coarse = max(np.arange(-_MOST_SKEW, _MOST_SKEW + 0.5, 0.5), key=sharpness)
    fine = float(max(coarse + np.arange(-4, 5) / 10, key=sharpness))
    return sharpness(fine), fine
