"""What a search asks for, after the word rules have been applied."""

from dataclasses import dataclass

MAX_PHRASE_WORDS = 64
"""Gaps included. Stored indexes depend on it, so it is not a setting."""


@dataclass(frozen=True, repr=False)
class Phrase:
    """Words at fixed offsets from the first, or, without offsets, anywhere in one document."""

    words: tuple[str, ...]
    offsets: tuple[int, ...] | None
    """Rising from 0, one for each word. A step of more than 1 is a gap of `*`."""


@dataclass(frozen=True, repr=False)
class Query:
    """One of `any_of`, and every one of `all_of`, and none of `none_of`."""

    any_of: tuple[Phrase, ...]
    all_of: tuple[Phrase, ...] = ()
    none_of: tuple[Phrase, ...] = ()
