"""Where the words of a line end. PDFium goes by the width of a gap, not by the gaps around it."""

import re
from itertools import groupby, pairwise

from p3_readers.pdf.glyphs import GAP, JOINED, SPACE, Glyph
from p3_readers.pdf.layer import Layer

# All in ems.
_LEAST_TRACKING = 0.04
_MOST_TRACKING = 1.05
_LEAST_WORD_GAP = 0.115
_USUAL_WORD_GAP = 0.22
_KERNING = 0.13

_LONG_WORD = re.compile("[A-Za-zÀ-ÿ,]{20,}[.-]?")
_LIGATURE_ENDS = ("fi", "fl", "ff", "ft", "tt", "ti", "Th")


def correct_spaces(layer: Layer, line: list[Glyph]) -> None:
    if len(line) < 2:
        return
    em = layer.size(line[len(line) // 2])
    gaps = [(second.left - first.right) / em for first, second in pairwise(line)]
    loose = [at for at, gap in enumerate(gaps) if gap > _LEAST_TRACKING]
    least = _LEAST_WORD_GAP / 2 if _is_one_long_word(line) else _LEAST_WORD_GAP
    for at in loose:
        if line[at + 1].before == JOINED and gaps[at] > least:
            _part_glued(layer, line, gaps, at, least)
    for run in _runs(loose):
        run = _without_edges(run, gaps)
        if len(run) > 1:
            _close_up(line[run.start : run.stop + 1], gaps[run.start : run.stop])
    for at in [at for at, glyph in enumerate(line[1:]) if glyph.before and gaps[at] < 0.03]:
        _drop_unseen_space(layer, line, at)


def _is_one_long_word(line: list[Glyph]) -> bool:
    if any(glyph.before for glyph in line[1:]):
        return False
    return bool(_LONG_WORD.fullmatch("".join(glyph.text for glyph in line)))


def _part_glued(layer: Layer, line: list[Glyph], gaps: list[float], at: int, least: float) -> None:
    """A narrow gap parts words where the letters on both sides of it touch."""
    first, second = line[at : at + 2]
    around = gaps[max(at - 1, 0) : at] + gaps[at + 1 : at + 2]
    if not around or min(around) > _LEAST_TRACKING or not second.text.isalnum():
        return
    if not first.text.isalnum() or (first.text + second.text).isdigit():
        return
    if second.left - first.right > least * max(layer.size(first), layer.size(second)):
        second.before = GAP


def _runs(loose: list[int]) -> list[range]:
    """Stretches in which no two glyphs touch. A single kerned pair does not end one."""
    runs: list[range] = []
    starts = [at for at, after in pairwise(loose) if after == at + 1]
    for _, group in groupby(enumerate(starts), lambda numbered: numbered[1] - numbered[0]):
        places = [at for _, at in group]
        places.append(places[-1] + 1)
        if runs and runs[-1].stop + 1 == places[0] and len(runs[-1]) + len(places) > 5:
            runs[-1] = range(runs[-1].start, places[-1] + 1)
        else:
            runs.append(range(places[0], places[-1] + 1))
    return runs


def _without_edges(run: range, gaps: list[float]) -> range:
    """Its outer glyphs touch others, so they end ordinary words, unless that is by kerning."""
    inside = sorted(gaps[run.start + 1 : run.stop - 1])
    tracking = inside[len(inside) // 2] if len(inside) > 1 else _USUAL_WORD_GAP

    def is_word_gap(at: int) -> bool:
        return tracking >= _USUAL_WORD_GAP or gaps[at] > tracking + 0.03

    return range(
        run.start + (run.start > 0 and is_word_gap(run.start)),
        run.stop - (run.stop < len(gaps) and is_word_gap(run.stop - 1)),
    )


def _close_up(glyphs: list[Glyph], gaps: list[float]) -> None:
    """Letter-spaced words: the gaps of the commonest width lie within them."""
    if any(" " in glyph.text for glyph in glyphs):
        return
    tracking = sorted(gaps)[(len(gaps) - 1) // 2 if len(gaps) > 4 else 0]
    inner = [gap < tracking + max(_KERNING, 0.2 * tracking) for gap in gaps]
    words = [[glyphs[0]]]
    for glyph, is_inner in zip(glyphs[1:], inner, strict=True):
        if is_inner and glyph.before != SPACE:
            words[-1].append(glyph)
        else:
            words.append([glyph])
    if not _is_tracked(["".join(glyph.text for glyph in word) for word in words], tracking):
        return
    for number, word in enumerate(words):
        if number and word[0].before == JOINED:
            word[0].before = GAP
        for glyph in word[1:]:
            glyph.before = JOINED


def _is_tracked(words: list[str], tracking: float) -> bool:
    """Single letters also stand in a row in formulas, tables and alphabets."""
    spelled = [word.rstrip(".,:;!?") for word in words]
    longest = max((len(word) for word in spelled if _could_be_word(word)), default=0)
    if tracking < _USUAL_WORD_GAP:
        return longest >= 3 or any(len(word) >= 4 and word.isalnum() for word in spelled)
    return tracking < _MOST_TRACKING and longest >= (4 if tracking < 0.6 else 6)


def _could_be_word(word: str) -> bool:
    letters = word.lower().replace("-", "").replace("'", "").replace("’", "")
    return (
        letters.isalpha()
        and len(set(letters)) > min(2, len(letters) - 1)
        and not all(ord(second) - ord(first) == 1 for first, second in pairwise(letters))
        and (not letters.isascii() or any(vowel in letters for vowel in "aeiouy"))
    )


def _drop_unseen_space(layer: Layer, line: list[Glyph], at: int) -> None:
    """Some programs pad a ligature with a space that takes no room."""
    first, second = line[at : at + 2]
    ending = "".join(glyph.text for glyph in line[max(at - 1, 0) : at + 1])
    is_ligature = at and ending.endswith(_LIGATURE_ENDS) and line[at - 1].left == first.left
    if is_ligature and second.text.islower():
        # The ink of an italic f reaches over a true space.
        size = layer.size(first)
        widest = (0.66 if ending.endswith("ff") else 1) * size
        x = layer.origin(second)[0]
        if x - first.right < 0.03 * size and x - layer.origin(first)[0] < widest:
            second.before = JOINED
