"""A query's phrase as clauses of steps: the one form that the owner expands and the client checks.

A phrase holds where each of its clauses is found. A phrase in order is one clause, and each word
of `--words` is a clause of its own.
"""

import re
from typing import NamedTuple

from p3_common.text.terms import PREFIX_MARK, Phrase

SHORTEST_PREFIX = 2

_NUMBER = re.compile(r"\d+(?:[.,]\d+)*")
_NO_SIGNS = ("", "")


class Step(NamedTuple):
    """A word, or in a loose query a quantity, which may be written as one word or as two."""

    writings: tuple[tuple[str, ...], ...]
    """Each is one word, or two adjacent ones. The first is the one that was typed."""
    gap: int = 0
    """How many words of any kind stand before it."""
    signs: tuple[str, str] = _NO_SIGNS
    """Before and after it, in a literal query."""


Clause = tuple[Step, ...]


def clauses_of(phrase: Phrase, loose: bool) -> list[Clause]:
    words = phrase.words
    offsets = phrase.offsets or range(len(words))
    signs = phrase.signs or [_NO_SIGNS] * len(words)

    def joins_next(place: int) -> bool:
        return (
            loose
            and 0 <= place < len(words) - 1
            and offsets[place + 1] == offsets[place] + 1
            and not (signs[place][1] or signs[place + 1][0])
            and _apart(words[place] + words[place + 1]) == words[place : place + 2]
        )

    steps: list[Step] = []
    for place, word in enumerate(words):
        gap = offsets[place] - offsets[place - 1] - 1 if place else 0
        step = Step(((word,),), gap, signs[place])
        if loose and (apart := _apart(word)):
            step = step._replace(writings=((word,), apart))
        elif joins_next(place):
            step = step._replace(writings=((word,), (word + words[place + 1],)))
        elif joins_next(place - 1):
            pair = words[place - 1 : place + 1]
            if phrase.offsets is None:
                step = step._replace(writings=((word,), ("".join(pair),)))
            else:
                number = steps.pop()
                step = Step((pair, ("".join(pair),)), number.gap, (number.signs[0], step.signs[1]))
        steps.append(step)
    return [tuple(steps)] if phrase.offsets else [(step,) for step in dict.fromkeys(steps)]


def longest(clause: Clause) -> int:
    """The most words that a match can span."""
    return sum(step.gap + max(map(len, step.writings)) for step in clause)


def _apart(word: str) -> tuple[str, str] | None:
    """The number and the unit of a word such as `2.5mg`."""
    number = _NUMBER.match(word)
    if not number:
        return None
    unit = word[number.end() :]
    letters = unit.removesuffix(PREFIX_MARK)
    if not letters[:1].isalpha() or (letters != unit and len(letters) < SHORTEST_PREFIX):
        return None
    return number[0], unit
