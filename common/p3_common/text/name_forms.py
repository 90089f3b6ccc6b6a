"""Names that look the same, but are encoded differently: `ë` as one character, or as two.

Two such names are different documents. A typed name that is not stored stands for one that is.
"""

import unicodedata
from collections.abc import Iterable, Iterator
from itertools import takewhile

_MOST_PARTS = 4
"""Of one composed character."""


def composed(name: str) -> str:
    return unicodedata.normalize("NFC", name)


def has_other_forms(name: str) -> bool:
    return not name == composed(name) == unicodedata.normalize("NFD", name)


def shared_start(name: str) -> str:
    """What every form of the name starts with."""
    fixed = takewhile(lambda forms: len(forms) == 1, letters(name))
    return "".join(form for (form,) in fixed)


def letters(name: str) -> Iterator[set[str]]:
    """For each letter, with its accents, the forms that it can take."""
    letter = ""
    for character in name:
        if letter and not _joins(letter, character):
            yield _forms(letter)
            letter = ""
        letter += character
    yield _forms(letter)


def closest(typed: str, stored: Iterable[str]) -> list[str]:
    """Folder by folder from the top, one that is spelled exactly as typed wins."""

    def likeness(name: str) -> list[bool]:
        return [a == b for a, b in zip(typed.split("/"), name.split("/"), strict=False)]

    names = sorted(stored)
    best = max(map(likeness, names), default=None)
    return [name for name in names if likeness(name) == best]


def _joins(letter: str, character: str) -> bool:
    # A Hangul vowel, for one, composes with what is before it without being a combining mark.
    return bool(unicodedata.combining(character)) or (
        composed(letter + character) != composed(letter) + composed(character)
    )


def _forms(letter: str) -> set[str]:
    apart = unicodedata.normalize("NFD", letter)
    in_part = (composed(apart[:count]) + apart[count:] for count in range(_MOST_PARTS))
    return {letter, composed(letter), *in_part}
