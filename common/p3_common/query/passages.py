"""The stretches of a text that show the most of a query's words."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice

from p3_common.text.scanning import Place, Scan
from p3_common.text.searchable import Text
from p3_common.text.snippets import LONGEST_MATCH, Snippet, snippet_of, window_around

_REACH = 120
"""Characters of words from the end of a passage's first match to the start of its last."""
_MOST_MATCHES = 100_000
"""Shared among the terms. It bounds the memory that a huge text takes."""

_Match = tuple[Place, int]
"""A stretch of `Scan.words`, and the number of the term that it matches."""


def best_passages(
    text: Text, scan: Scan, found: Sequence[Iterator[Place]], weights: Sequence[int], most: int
) -> list[Snippet]:
    """The best first, and then those that add the most. `found` has each term's matches."""
    matches = _sample(scan, found, min(text.pages, default=0))
    unshown = list(weights)
    passages: list[Snippet] = []
    windows: list[Place] = []
    while matches and len(passages) < most:
        first, last = max(_stretches(scan, matches, unshown, weights), key=lambda each: each[0])[1]
        start, first_end = scan.place_of(*matches[first][0])
        places = (scan.place_of(*stretch) for stretch, _ in matches[first:last])
        # A long run of signs can put neighbouring words far apart.
        end = max(end for low, end in places if low - first_end <= LONGEST_MATCH)
        low, high = window_around(text, start, end)
        low = max([low, *(stop for _, stop in windows if stop <= start)])
        high = min([high, *(begin for begin, _ in windows if begin >= end)])

        # The context may have further matches, which are marked and used up too.
        first = bisect_left(matches, (((matches[first][0][0] - _REACH, 0)), 0))
        last = bisect_left(matches, ((matches[last - 1][0][1] + _REACH, 0), 0))
        around = {match: scan.place_of(*match[0]) for match in matches[first:last]}
        inside = {match: at for match, at in around.items() if low <= at[0] and at[1] <= high}
        matches[first:last] = [match for match in around if match not in inside]
        for _, term in inside:
            unshown[term] = 0
        windows.append((low, high))
        passages.append(snippet_of(text, (low, high), list(inside.values())))
    return passages


def _sample(scan: Scan, found: Sequence[Iterator[Place]], pages_start: int) -> list[_Match]:
    """In order. The fields before the pages repeat them, so they count only for what those lack."""
    start, share = scan.position_of(pages_start), _MOST_MATCHES // max(len(found), 1)
    firsts = [list(islice(places, share)) for places in found]
    rare = sorted(low for some in firsts if len(some) < share for low, _ in some)

    def is_beside_rare(place: Place) -> bool:
        return bisect_left(rare, place[0] - 2 * _REACH) < bisect_left(rare, place[1] + _REACH)

    matches: list[_Match] = []
    for term, some in enumerate(firsts):
        some += islice(filter(is_beside_rare, found[term]), share if rare else 0)
        matches += [(place, term) for place in some[bisect_left(some, (start, 0)) :] or some]
    return sorted(matches)


def _stretches(
    scan: Scan, matches: list[_Match], unshown: Sequence[int], weights: Sequence[int]
) -> Iterator[tuple[tuple[int, int], tuple[int, int]]]:
    """For each match, the merit and the slice of those within reach before it in its field."""
    counts: Counter[int] = Counter()
    first = new = total = previous = 0
    for last, ((start, _), term) in enumerate(matches):
        is_new_field = scan.words.find("|", previous, start) >= 0
        previous = start
        while first < last and (is_new_field or start - matches[first][0][1] > _REACH):
            leaving = matches[first][1]
            counts[leaving] -= 1
            if not counts[leaving]:
                new, total = new - unshown[leaving], total - weights[leaving]
            first += 1
        if not counts[term]:
            new, total = new + unshown[term], total + weights[term]
        counts[term] += 1
        yield (new, total), (first, last + 1)
