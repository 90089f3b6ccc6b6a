"""What a search asks for, after the word rules have been applied."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

MAX_PHRASE_WORDS = 64
"""Gaps included. Stored indexes depend on it, so it is not a setting."""

PREFIX_MARK = "*"  # Never in a word, by the word rules.


@dataclass(frozen=True, repr=False)
class Phrase:
    """Words at fixed offsets from the first, or, without offsets, anywhere in one document."""

    words: tuple[str, ...]
    """In a query, a prefix ends in PREFIX_MARK. A scheme is given only whole words."""
    offsets: tuple[int, ...] | None
    """Rising from 0, one for each word. A step of more than 1 is a gap of `*`."""
    signs: tuple[tuple[str, str], ...] = ()
    """In a literal query, the signs that were typed before and after each word."""


@dataclass(frozen=True, repr=False)
class Query:
    """One of `any_of`, and every one of `all_of`, and none of `none_of`."""

    any_of: tuple[Phrase, ...]
    all_of: tuple[Phrase, ...] = ()
    none_of: tuple[Phrase, ...] = ()
    loose: bool = False
    forms: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """In a loose query, the other spellings that the owner found for each word."""

    @property
    def phrases(self) -> tuple[Phrase, ...]:
        return (*self.any_of, *self.all_of, *self.none_of)

    @property
    def literal(self) -> bool:
        return bool(self.any_of[0].signs)

    def as_searched(self) -> "Query":
        """What the cloud can answer. An index has no signs, so it cannot exclude by them."""
        if not self.literal:
            return self
        return replace(
            self,
            any_of=tuple(replace(phrase, signs=()) for phrase in self.any_of),
            all_of=tuple(replace(phrase, signs=()) for phrase in self.all_of),
            none_of=(),
        )


def is_prefix(word: str) -> bool:
    return word.endswith(PREFIX_MARK)
