"""Which changes might make a query find something, as far as the vocabularies can tell."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import reduce
from itertools import islice, product
from operator import and_

import numpy as np

from p3_common.evaluation import Mask
from p3_common.query.fold import Bounds, combination, fold
from p3_common.text.clauses import clauses_of
from p3_common.text.terms import Phrase, Query, is_prefix
from p3_owner.search.spelling.chains import Chains
from p3_owner.search.spelling.lexicon import count_letters
from p3_owner.search.spelling.reach import Leeway, Reach

_MOST_WORDS = 12
_CHOICES_A_WORD = 4
_CORRECTIONS_LISTED = 256
_CORRECTIONS_TRIED = 12
_RARER = 20
_LETTERS_FOR_SLIPS = {1: 4, 2: 7}
"""A word needs this many letters before one that is so many slips away is offered for it."""


class Prospects:
    def __init__(self, reaches: Sequence[Reach]) -> None:
        self._reaches = reaches
        self._documents = sum(int(reach.visible.sum()) for reach in reaches)
        self._meant: dict[str, list[str]] = {}

    def may_match(self, query: Query, leeway: Leeway) -> bool:
        """False is certain, and so is True for single words and for `--words`."""
        return any(_documents(query, reach, leeway).any() for reach in self._reaches)

    def unknown(self, query: Query, leeway: Leeway) -> list[str]:
        """The wanted words that no document has."""
        return [
            word
            for word in _wanted(query)
            if not any(reach.documents(word, leeway).any() for reach in self._reaches)
        ]

    def corrections(self, query: Query, leeway: Leeway) -> dict[str, str]:
        """Other words for as few as possible of the query's, with which it may match. Or none."""
        words = _wanted(query)
        if len(words) > _MOST_WORDS:
            return {}
        chosen = islice(product(*map(self._choices, words)), _CORRECTIONS_LISTED)
        changes = [{a: b for a, b in zip(words, each, strict=True) if a != b} for each in chosen]
        for corrections in sorted(filter(None, changes), key=len)[:_CORRECTIONS_TRIED]:
            if self.may_match(_corrected(query, corrections), leeway):
                return corrections
        return {}

    def _choices(self, word: str) -> list[str]:
        """What may have been meant. Documents have slips too, so a rare word is also doubted."""
        if word not in self._meant:
            own = sum(int(reach.documents(word, Leeway()).sum()) for reach in self._reaches)
            counts: Counter[str] = Counter()
            for slips, letters in _LETTERS_FOR_SLIPS.items():
                is_doubted = not (counts or is_prefix(word)) and _RARER * own < self._documents
                if is_doubted and count_letters(word) >= letters:
                    counts = self._near(word, slips)
            likely = [other for other in sorted(counts) if counts[other] > _RARER * own]
            likely.sort(key=counts.__getitem__, reverse=True)
            self._meant[word] = [word] * bool(own or not likely) + likely[:_CHOICES_A_WORD]
        return self._meant[word]

    def _near(self, word: str, slips: int) -> Counter[str]:
        """In how many documents each is."""
        counts: Counter[str] = Counter()
        for reach in self._reaches:
            near = reach.holders_of(reach.lexicon.near(word, slips))
            spelt = map(reach.lexicon.vocabulary.word, near.words.tolist())
            counts += Counter(dict(zip(spelt, near.counts(reach.visible).tolist(), strict=True)))
        return counts


def _wanted(query: Query) -> list[str]:
    words = (word for phrase in (*query.any_of, *query.all_of) for word in phrase.words)
    return list(dict.fromkeys(words))


def _documents(query: Query, reach: Reach, leeway: Leeway) -> Mask:
    def settle(phrase: Phrase, still_in: Mask, negated: bool) -> Mask | Bounds[Mask]:
        clauses = clauses_of(phrase, query.loose)
        possible = reduce(and_, (Chains(clause, reach, leeway).documents for clause in clauses))
        is_certain = phrase.offsets is None or len(phrase.words) == 1
        return possible if is_certain else Bounds(np.zeros_like(possible), possible)

    tree = combination(query.any_of, query.all_of, query.none_of)
    return fold(tree, settle, reach.visible, np.any).possible


def _corrected(query: Query, corrections: Mapping[str, str]) -> Query:
    def each(phrases: tuple[Phrase, ...]) -> tuple[Phrase, ...]:
        return tuple(
            replace(phrase, words=tuple(corrections.get(word, word) for word in phrase.words))
            for phrase in phrases
        )

    return replace(query, any_of=each(query.any_of), all_of=each(query.all_of))
