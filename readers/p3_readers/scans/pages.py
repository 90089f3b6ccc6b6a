"""The lines of scanned pages, however they lay on the glass."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import groupby
from typing import NamedTuple

from PIL import Image

from p3_common.text.words import split
from p3_readers.base import Notice, ReadOptions, listed
from p3_readers.scans import paper, skew, tesseract
from p3_readers.scans.tesseract import Word

_CLEAN = 91
_SURE = 80
"""Tesseract gives clean print over 90, and text that is upside down about 35."""
_LEGIBLE = 65
_NOISE = 45
_LEAST_SKEW = 2
"""Tesseract follows a slighter slope itself, and turning a page blurs it."""
_MOST_PIXELS = 20_000_000
"""An A3 page at 300 dpi. A larger one is drawn less finely."""
_LONGEST_SIDE = 10_000
_SCREEN_SIDE = 1400
"""An image no larger than this has letters too small for Tesseract, and is enlarged."""


class ScannedLine(NamedTuple):
    text: str
    low: float
    """From the bottom of the upright page, as a share of its height."""
    high: float


@dataclass(repr=False)
class Scans:
    lines: dict[int, list[ScannedLine]] = field(default_factory=dict)
    """By page number, for the pages on which text was recognised."""
    other_readings: list[str] = field(default_factory=list)
    """Lines that a second pass read differently."""
    notices: list[Notice] = field(default_factory=list)


class _Reading(NamedTuple):
    words: list[Word]
    height: int
    turn: float

    def merit(self) -> tuple[int, float]:
        return _sure_letters(self.words), _confidence(self.words)


def read_pages(
    pages: Mapping[int, Callable[[], Image.Image]], options: ReadOptions, noun: str = "page"
) -> Scans:
    """Takes a way to draw each page in grey, by its number. The notices cover every page."""
    scans = Scans()
    if not pages:
        return scans
    lack = tesseract.lack(options)
    if not tesseract.languages(options):
        scans.notices.append(
            Notice(f"Any text in the image of {listed(noun, [*pages])} is not searched. {lack}")
        )
        return scans
    options.progress.report(expected=len(pages))
    blank, poor, failed = [], [], []
    for number, draw in pages.items():
        try:
            best, *others = _readings(draw(), options)
        except Exception:  # Decoders fail in every way, and one page should not cost the rest.
            failed.append(number)
        else:
            if _confidence(best.words) < _NOISE:
                blank.append(number)
            else:
                scans.lines[number] = _lines(best.words, best.height)
                scans.other_readings += (
                    line for each in others for line in _differences(best, each)
                )
                poor += [number] * (_confidence(best.words) < _LEGIBLE)
        options.progress.report(done=1)
    for numbers, message in [
        ([*scans.lines], "OCR read {}, and may have misread words."),
        (poor, "OCR could hardly read {}. Check the scan, and the owner's --ocr-languages."),
        (blank, "OCR found no legible text on {}."),
        (failed, "OCR failed on {}: the image is damaged, or took too long. It is not searched."),
    ]:
        if numbers:
            scans.notices.append(Notice(message.format(listed(noun, numbers))))
    if lack:
        scans.notices.append(Notice(lack))
    return scans


def fitting_scale(width: float, height: float, wanted: float) -> float:
    by_area = math.sqrt(_MOST_PIXELS / (width * height))
    return min(wanted, by_area, _LONGEST_SIDE / max(width, height))


def _readings(page: Image.Image, options: ReadOptions) -> list[_Reading]:
    """The better first. Tesseract's slips differ with the size, so it reads a poor page twice."""
    darkest, lightest = page.getextrema()
    if darkest == lightest:
        return [_Reading([], page.height, 0)]
    prepared = paper.evenly_lit(page)
    if max(page.size) <= _SCREEN_SIDE:
        prepared = _scaled(prepared, 2)
    first = _upright(prepared, options)
    if not first.words or _confidence(first.words) >= _CLEAN:
        return [first]
    if prepared is page:
        page = _scaled(page, 1.5 if max(page.size) <= 2 * _SCREEN_SIDE else 0.7)
    return sorted([first, _read(page, first.turn, options)], key=_Reading.merit, reverse=True)


def _upright(page: Image.Image, options: ReadOptions) -> _Reading:
    """Tesseract's own test of orientation needs many lines, so each way up is tried in turn."""
    attempts = []
    for direction in skew.directions(page):
        for turn in (direction, direction + 180):
            attempts.append(attempt := _read(page, turn, options))
            letters, confidence = attempt.merit()
            if confidence >= _LEGIBLE and letters >= (20 if confidence >= _SURE else 100):
                return attempt
            if not attempt.words:  # Even text that is upside down gives some.
                break
    return max(attempts, key=_Reading.merit)


def _read(page: Image.Image, turn: float, options: ReadOptions) -> _Reading:
    turned = _turned(page, turn)
    words = tesseract.recognise(b"P5 %d %d 255\n" % turned.size + turned.tobytes(), options)
    return _Reading(words, turned.height, turn)


def _scaled(page: Image.Image, factor: float) -> Image.Image:
    size = math.ceil(page.width * factor), math.ceil(page.height * factor)
    return page.resize(size, Image.Resampling.BICUBIC)


def _differences(best: _Reading, other: _Reading) -> Iterator[str]:
    """The legible lines of the other reading whose words the best one does not have in a row."""
    known = " ".join(["", *(word for each in best.words for word in split(each.text)), ""])
    for _, group in groupby(other.words, lambda word: word.line):
        line = list(group)
        text = _lines(line, other.height)[0].text
        if _confidence(line) >= _LEGIBLE and " ".join(["", *split(text), ""]) not in known:
            yield text


def _turned(page: Image.Image, degrees: float) -> Image.Image:
    square = 90 * round(degrees / 90)
    page = page.rotate(square, expand=True)
    if abs(degrees - square) < _LEAST_SKEW:
        return page
    shades = page.histogram()
    blank = shades.index(max(shades))
    return page.rotate(degrees - square, Image.Resampling.BICUBIC, expand=True, fillcolor=blank)


def _confidence(words: list[Word]) -> float:
    letters = sum(len(word.text) for word in words)
    return sum(word.confidence * len(word.text) for word in words) / (letters or 1)


def _sure_letters(words: list[Word]) -> int:
    return sum(len(word.text) for word in words if word.confidence >= _SURE)


def _lines(words: list[Word], height: int) -> list[ScannedLine]:
    lines = []
    for _, group in groupby(words, lambda word: word.line):
        line = list(group)
        bottom, top = max(word.bottom for word in line), min(word.top for word in line)
        text = "".join(" " * word.is_spaced + word.text for word in line).lstrip()
        lines.append(ScannedLine(text, 1 - bottom / height, 1 - top / height))
    return lines
