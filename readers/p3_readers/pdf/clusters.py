"""Shaped scripts, in which one glyph may be several letters and several glyphs one syllable.

Browsers and word processors state the text of such a cluster apart from its glyphs. PDFium then
gives each letter a slice of the first glyph's ink, which says little about where words end.
"""

import re
from itertools import groupby, pairwise

from p3_readers.pdf.glyphs import BREAK, GAP, Box, Glyph, separator
from p3_readers.pdf.layer import Layer

RIGHT_TO_LEFT = re.compile("[\u0590-\u08ff\ufb1d-\ufdcf\ufdf0-\ufdff\ufe70-\ufefc]")

SHAPED = re.compile("[\u0590-\u0dff\ufb1d-\ufdcf\ufdf0-\ufdff\ufe70-\ufefc]")
# All in ems.
_SIDE_BEARING = 0.08
_DESCENT, _ASCENT = 0.25, 0.9


def join_clusters(layer: Layer, glyphs: list[Glyph]) -> list[Glyph]:
    """Each becomes one glyph, with its letters in reading order and a box like any other's."""
    if not SHAPED.search(layer.characters):
        return glyphs
    stated: dict[int, list[Glyph]] = {}
    for owner, group in groupby(glyphs, layer.owner):
        members = [glyph for glyph in group if _has_only_ink(layer, glyph)]
        if any(SHAPED.match(glyph.text) for glyph in members):
            stated.setdefault(owner, []).extend(members)
    if not stated:
        return glyphs
    extents = _extents(layer, set(stated), {layer.owner(glyph) for glyph in glyphs})
    absorbed: set[Glyph] = set()
    for owner, members in stated.items():
        if len({layer.origin(glyph) for glyph in members}) == 1:
            _join(layer, members, extents.get(owner, []))
            absorbed.update(members[1:])
    kept = [glyph for glyph in glyphs if glyph not in absorbed]
    clusters = {members[0] for members in stated.values()}
    for first, second in pairwise(kept):
        if second.before in (GAP, BREAK) and (first in clusters or second in clusters):
            second.before = separator(first, second)
    return kept


def _has_only_ink(layer: Layer, glyph: Glyph) -> bool:
    return layer.ink(glyph) == (glyph.left, glyph.bottom, glyph.right, glyph.top)


def _extents(layer: Layer, clusters: set[int], read: set[int]) -> dict[int, list[Box]]:
    """The further glyphs of a cluster are the objects after its first that gave no text."""
    extents: dict[int, list[Box]] = {}
    current = None
    for owner, box in layer.objects():
        if owner in read or box[2] - box[0] < 0.01:
            current = owner if owner in clusters else None
        elif current is not None:
            extents.setdefault(current, []).append(box)
    return extents


def _join(layer: Layer, members: list[Glyph], further: list[Box]) -> None:
    first = members[0]
    x, baseline = layer.origin(first)
    em = layer.stated_size(first)
    further = [
        box for box in further if abs(box[0] - x) < 2 * em and abs(box[1] - baseline) < 2 * em
    ]
    is_backwards = any(RIGHT_TO_LEFT.match(glyph.text) for glyph in members)
    ordered = sorted(members, key=lambda glyph: -glyph.left if is_backwards else glyph.index)
    first.text = "".join(glyph.text for glyph in ordered)
    first.left = min(x, *(glyph.left for glyph in members), *(box[0] for box in further))
    rights = [glyph.right for glyph in members] + [box[2] for box in further]
    first.right = max(rights) + _SIDE_BEARING * em
    first.bottom, first.top = baseline - _DESCENT * em, baseline + _ASCENT * em
    layer.stated.add(first)
