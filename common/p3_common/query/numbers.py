"""A long number, and the ways in which documents may group its digits."""

import re
from collections.abc import Callable, Iterator
from functools import cache

from p3_common.query.tree import Number
from p3_common.text.terms import MAX_PHRASE_WORDS, Phrase

FEWEST_DIGITS = 7

_GROUPED = re.compile(r"\+?\(?[0-9][-0-9 ()]*(?<=[0-9])")


def number_in(typed: str) -> Number | None:
    """If that is all of the text."""
    digits = re.sub("[^0-9]", "", typed) if _GROUPED.fullmatch(typed) else ""
    return Number(digits) if FEWEST_DIGITS <= len(digits) <= MAX_PHRASE_WORDS else None


def groupings(
    leaf: Number,
    exists: Callable[[str], bool],
    follows: Callable[[str, str], bool] = lambda first, second: True,
) -> Iterator[Phrase]:
    """Each way to write it in words that exist and follow each other, longer groups first.

    No time goes on dead ends, but n digits have up to 2**(n-1) ways, so the caller sets a limit.
    """
    digits, is_word = leaf.digits, cache(exists)

    @cache
    def next_groups(previous: str, start: int) -> list[str]:
        """Those from which the number can be finished."""
        groups = (digits[start:end] for end in range(len(digits), start, -1))
        return [
            group
            for group in groups
            if is_word(group)
            and (not previous or follows(previous, group))
            and (start + len(group) == len(digits) or next_groups(group, start + len(group)))
        ]

    def finish(words: tuple[str, ...], start: int) -> Iterator[Phrase]:
        if start == len(digits):
            yield Phrase(words, tuple(range(len(words))))
        for group in next_groups(words[-1] if words else "", start):
            yield from finish((*words, group), start + len(group))

    return finish((), 0)
