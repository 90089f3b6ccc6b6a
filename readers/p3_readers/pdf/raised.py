"""Exponents and footnote marks. A PDF has no superscripts, only small glyphs set higher."""

import re
from itertools import pairwise, takewhile

from p3_readers.characters.text_builder import SUPERSCRIPT
from p3_readers.pdf.glyphs import GAP, JOINED, Glyph
from p3_readers.pdf.layer import Layer
from p3_readers.pdf.readings import either

# A raised digit joins a word of one or two letters, as in m². These are no units.
_SHORT_WORD = re.compile("(?i)(?:a[nst]|b[ey]|[dgnst]o|[hmw]e|i[fst]|o[fnr]|u[ps]|my)")
_LAST_WORD = re.compile(r"(\w*)(\W*)$")
_ENDING = re.compile("st|nd|rd|th|e|er|re|ère|ème|me|lle|[oa]s?")


def mark_raised(layer: Layer, line: list[Glyph]) -> None:
    steps = [
        at
        for at, (first, second) in enumerate(pairwise(line), 1)
        if not -0.6 < second.bottom - first.bottom < 0.6
    ]
    done = 0
    for at in steps:
        if at <= done:
            continue
        first, second = line[at - 1 : at + 1]
        if second.bottom > first.bottom and _is_raised(layer, second, first):
            mark = _mark(layer, line[at : at + 24])
            done = at + len(mark)
            _spell(mark, line[max(at - 12, 0) : at], line[done : done + 1])
        elif first.bottom > second.bottom and _is_raised(layer, first, second):
            mark = _mark(layer, line[max(at - 24, done) : at][::-1])[::-1]
            _spell(mark, [], [second])


def _is_raised(layer: Layer, small: Glyph, base: Glyph) -> bool:
    if not small.text.isalnum() or small.height > 1.8 * base.height:
        return False
    size = layer.size(base)
    gap = max(small.left - base.right, base.left - small.right)
    if gap > 0.5 * size:
        return False
    rise = layer.origin(small)[1] - layer.origin(base)[1]
    if layer.size(small) < 0.92 * size:
        return 0.15 * size < rise < 0.8 * size
    is_mark = small.text.isdigit() and base.text.isalpha() and layer.size(small) < 1.01 * size
    return (
        is_mark
        and gap < 0.1 * size
        and 0.25 * size < rise < 0.55 * size
        and not layer.is_slanted(base)
    )


def _mark(layer: Layer, glyphs: list[Glyph]) -> list[Glyph]:
    """The first glyph, and those after it on its baseline."""
    baseline, margin = layer.origin(glyphs[0])[1], 0.1 * glyphs[0].height
    rest = takewhile(lambda glyph: abs(layer.origin(glyph)[1] - baseline) < margin, glyphs[1:])
    return [glyphs[0], *rest]


def _spell(mark: list[Glyph], before: list[Glyph], after: list[Glyph]) -> None:
    led = "".join(glyph.before + glyph.text for glyph in before)
    found = _LAST_WORD.search(led)
    word, stop = found.groups() if found else ("", "")
    text = "".join(glyph.before + glyph.text for glyph in mark)
    follows_word = mark[0].before == JOINED and word and not stop
    if not text.strip()[0].isdigit():
        if word[-1:].isdigit() and not stop and _ENDING.fullmatch(text.strip()):
            text = text.strip()  # 21st
        elif len(text.strip()) > 1 and not re.fullmatch(r"\s*\w(,\s?\w)*|\s*[ivx]+|TM", text):
            return
        elif follows_word:
            text = either(" " + text, text, "") if len(word) > 2 else either(text, " " + text)
    else:
        text = text.translate(SUPERSCRIPT)
        is_short = bool(follows_word and _SHORT_WORD.fullmatch(word))
        text = " " + text if is_short else text
        # A note's mark is no part of the sentence, so a phrase is also found without it.
        if (
            is_short
            or (len(word) > 2 and word.isalpha())
            or (word and stop[-1:] in tuple('.,;:”’"'))
        ):
            text = either(text, "")
    for glyph in mark:
        glyph.text = glyph.before = JOINED
    mark[0].text = text
    for following in after:
        if (
            following.before == JOINED
            and following.text.isalnum()
            and (not before or len(word) > 2)
        ):
            following.before = GAP
