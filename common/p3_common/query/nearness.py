"""Where several words stand near each other, in any order."""

import re
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from functools import lru_cache

from p3_common.text.scanning import Place

_Fits = frozenset[int]
"""The query's words that one word of the text can stand for."""


def near(words: str, patterns: Sequence[str], between: int) -> Iterator[Place]:
    """The words of each stretch that has a different word for every pattern. See `Scan.words`."""
    compiled = [re.compile(pattern) for pattern in patterns]

    @lru_cache(4096)
    def fits_of(word: str) -> _Fits:
        return frozenset(n for n, pattern in enumerate(compiled) if pattern.match(word + " "))

    window: deque[tuple[int, _Fits, Place]] = deque()
    counts: Counter[_Fits] = Counter()
    number = position = 0
    for match in re.finditer("|".join(dict.fromkeys(patterns)), words):
        number += words.count(" ", position, match.start())
        is_new_field = words.find("|", position, match.start()) >= 0
        position = match.start()
        while window and (is_new_field or number - window[0][0] - 1 > between):
            counts[window.popleft()[1]] -= 1
        fits = fits_of(match[0])
        window.append((number, fits, match.span()))
        counts[fits] += 1
        # More words of one sort than it has patterns cannot complete anything.
        if counts[fits] <= len(fits) and _has_one_for_each(+counts, len(patterns)):
            yield from (place for _, _, place in window)
            window.clear()
            counts.clear()


def _has_one_for_each(counts: Counter[_Fits], wanted: int) -> bool:
    """A matching by augmenting paths, as one word may fit both `card*` and `cardiac`."""
    given: dict[_Fits, list[int]] = {fits: [] for fits in counts}

    def give(pattern: int, tried: set[_Fits]) -> bool:
        for fits, takers in given.items():
            if pattern not in fits or fits in tried:
                continue
            tried.add(fits)
            if len(takers) < counts[fits]:
                takers.append(pattern)
                return True
            for place, other in enumerate(takers):
                if give(other, tried):
                    takers[place] = pattern
                    return True
        return False

    return counts.total() >= wanted and all(give(pattern, set()) for pattern in range(wanted))
