"""Which words a query's word stands for, among those of one segment that a user may see."""

from dataclasses import dataclass, field

import numpy as np

from p3_common.evaluation import Mask
from p3_common.text.terms import PREFIX_MARK, Query, is_prefix
from p3_owner.collection.segments.vocabulary import Numbers
from p3_owner.search.spelling.lexicon import Lexicon, count_letters

SHORTEST_WITH_SLIPS = 5


@dataclass(frozen=True)
class Leeway:
    """How far a spelling may stray from the word that was typed. By default, not at all."""

    language: str | None = None
    """Its other forms in this language count."""
    slips: bool = False

    @classmethod
    def of(cls, query: Query, language: str) -> "Leeway":
        return cls(language, slips=True) if query.loose else cls()


@dataclass(frozen=True, repr=False)
class Holders:
    """Some words of a segment, and which documents hold each."""

    words: Numbers
    documents: Numbers
    places: Numbers
    """For each of `documents`, its word's place in `words`."""

    def counts(self, among: Mask) -> Numbers:
        return np.bincount(self.places[among[self.documents]], minlength=len(self.words))

    def words_in(self, among: Mask) -> Numbers:
        return self.words[self.counts(among) > 0]


@dataclass(frozen=True, repr=False)
class Reach:
    """Made for one request. Nothing taken from it may depend on a document outside `visible`."""

    lexicon: Lexicon
    visible: Mask
    may_use_pairs: bool
    """The pairs are those of the whole segment, so not for a user who sees only a part of it."""
    _known: dict[tuple[str, Leeway], Holders] = field(default_factory=dict)

    def holders(self, word: str, leeway: Leeway) -> Holders:
        if (word, leeway) not in self._known:
            self._known[word, leeway] = self.holders_of(self.numbers(word, leeway))
        return self._known[word, leeway]

    def holders_of(self, numbers: list[int] | range) -> Holders:
        lists = self.lexicon.vocabulary.documents
        return Holders(np.array(numbers, np.int64), *lists.of_each(numbers))

    def documents(self, word: str, leeway: Leeway) -> Mask:
        """The visible ones that hold a spelling of the word."""
        mask = np.zeros_like(self.visible)
        mask[self.holders(word, leeway).documents] = True
        return mask & self.visible

    def numbers(self, word: str, leeway: Leeway) -> list[int] | range:
        """Of all its spellings, those of hidden documents too."""
        if is_prefix(word):
            return self.lexicon.vocabulary.starting_with(word.removesuffix(PREFIX_MARK))
        if leeway.language is None:
            number = self.lexicon.vocabulary.find(word)
            return [] if number is None else [number]
        numbers = set(self.lexicon.forms(word, leeway.language))
        if leeway.slips and count_letters(word) >= SHORTEST_WITH_SLIPS:
            numbers.update(self.lexicon.near(word, 1))
        return sorted(numbers)
