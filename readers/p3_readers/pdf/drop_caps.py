"""The large initial of a paragraph, which is drawn apart from the rest of its word."""

from itertools import islice, pairwise, takewhile

from p3_readers.pdf.glyphs import BREAK, JOINED, SPACE, Glyph
from p3_readers.pdf.layer import Layer
from p3_readers.pdf.readings import either

_WORDS_OF_ONE_LETTER = "AIOEYUÀÉАВИКОСУЯΗΟ"
_MOST_ON_A_PAGE = 40


def attach_drop_caps(layer: Layer, glyphs: list[Glyph]) -> list[Glyph]:
    if len(glyphs) < 2:
        return glyphs
    sample = glyphs[:: 1 + len(glyphs) // 50]
    sample = [glyph for glyph in sample for _ in range(0, len(glyph.text), 3)] or sample
    usual = sorted(sample, key=lambda glyph: glyph.height)[(len(sample) - 1) // 2]
    least = 1.6 * usual.height
    large = [at for at, glyph in enumerate(glyphs) if glyph.top - glyph.bottom > least]
    caps = (
        cap
        for at in large
        if (cap := glyphs[at]).text.isupper()
        and len(cap.text) == 1
        and not any(_is_beside(cap, other) for other in glyphs[max(at - 1, 0) : at + 2])
        and layer.size(cap) > 1.6 * layer.size(usual)
    )
    for cap in list(islice(caps, _MOST_ON_A_PAGE)):
        if rest := _rest_of_word(layer, cap, glyphs):
            _move(cap, rest, glyphs)
    return glyphs


def _is_beside(cap: Glyph, other: Glyph) -> bool:
    return (
        other is not cap
        and other.text.isalnum()
        and other.height > 0.7 * cap.height
        and abs(other.bottom - cap.bottom) < 0.1 * cap.height
        and abs(other.middle - cap.middle) < cap.height
    )


def _rest_of_word(layer: Layer, cap: Glyph, glyphs: list[Glyph]) -> list[Glyph]:
    """The first word of the highest line that starts at the initial's right side."""
    _, bottom, _, top = layer.ink(cap)
    size = layer.size(cap)
    start, end = cap.middle, cap.right + size
    beside = [
        (at, glyph)
        for at, glyph in enumerate(glyphs)
        if start < glyph.left < end
        and bottom < glyph.top - glyph.height / 2 < top + glyph.height / 4
        and glyph.left < cap.right + 1.2 * glyph.height
    ]
    if not beside:
        return []
    highest = max((glyph for _, glyph in beside), key=lambda glyph: glyph.top)
    at, first = min(
        (found for found in beside if found[1].is_level_with(highest)), key=lambda f: f[1].left
    )
    starts_line = at == 0 or first.before == BREAK or glyphs[at - 1] is cap
    if not starts_line or 1.6 * layer.size(first) > size:
        return []
    word = [first, *takewhile(lambda glyph: glyph.before == JOINED, glyphs[at + 1 : at + 40])]
    spelled = "".join(glyph.text for glyph in word).partition(" ")[0]
    goes_on = spelled[0].islower() or (spelled[0].isupper() and spelled.isupper())
    return word if goes_on or spelled[0] in "'’" else []


def _move(cap: Glyph, rest: list[Glyph], glyphs: list[Glyph]) -> None:
    at = glyphs.index(cap)
    if at and cap.before == JOINED and glyphs[at - 1].text.isalnum():
        return
    has_space = glyphs[at + 1 : at + 2] == rest[:1] and rest[0].before == SPACE
    for _, following in pairwise(glyphs[at : at + 2]):
        following.before = BREAK
    del glyphs[at]
    glyphs.insert(glyphs.index(rest[0]), cap)
    cap.before, cap.bottom, cap.top = BREAK, rest[0].bottom, rest[0].top
    cap.right, rest[0].before = rest[0].left, JOINED
    # Nothing on the page tells "A long" from "Along".
    if has_space:
        cap.text += either(" ", "")
    elif cap.text in _WORDS_OF_ONE_LETTER:
        cap.text += either("", " ")
