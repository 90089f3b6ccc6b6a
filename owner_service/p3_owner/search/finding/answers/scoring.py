"""BM25 over a query's wanted words, with statistics from one user's documents alone."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from p3_common.evaluation import Mask
from p3_common.query.tree import Date, Number, Shape, Term, Word
from p3_owner.collection.segments.columns import Column
from p3_owner.search.finding.leaves.settling import Leaves, words_of
from p3_owner.search.finding.leaves.words import Held, Words

Scores = NDArray[np.float64]

_K1, _B = 1.2, 0.75
_CEILING = _K1 + 1
"""What a word's count in a text tends to, and never reaches."""
_IN_NAME = 2.5
"""Above the ceiling: a document that is named for a word comes before one that only repeats it."""


def scores(
    terms: Sequence[Term], matches: Column, words: Words, leaves: Leaves, given: Sequence[float]
) -> tuple[Scores, list[float]]:
    """Also gives the statistics that it used, which are the `given` ones if there are any."""
    scope = words.scope
    statistics = [given[0] if given else scope.average_length]
    norms = scope.column("words")[matches] * (_K1 * _B / statistics[0]) + _K1 * (1 - _B)
    total = np.zeros(len(matches))
    for holders, gains in _gains(terms, matches, norms, words, leaves):
        if given:
            statistics.append(given[len(statistics)])
        else:
            count = int(np.count_nonzero(holders & scope.visible))
            statistics.append(math.log1p((scope.documents - count + 0.5) / (count + 0.5)))
        total += gains * statistics[-1]
    return total, statistics


def _gains(
    terms: Sequence[Term], matches: Column, norms: Scores, words: Words, leaves: Leaves
) -> Iterator[tuple[Mask, Scores]]:
    """For each word, who has it, and what each match gains by it before its rarity counts."""
    for term in terms:
        if isinstance(term, Word):
            yield _of_word(term, matches, norms, words)
            continue
        in_name = leaves.in_name(term)
        if isinstance(term, Date | Number):
            in_text = leaves.in_text(term).sure
            held = Held(in_text.astype(np.float32), in_text, in_name, in_text | in_name)
            yield held.anywhere, _gain(held, matches, norms)
            continue
        # A phrase's words count only where the phrase may be.
        applies = (leaves.candidates(term) & leaves.in_text(term).possible | in_name)[matches]
        for word in dict.fromkeys(words_of(term, as_typed=True)):
            holders, gains = _of_word(word, matches, norms, words)
            yield holders, gains * applies


def _of_word(word: Word, matches: Column, norms: Scores, words: Words) -> tuple[Mask, Scores]:
    held = words.held(word)
    gains = _gain(held, matches, norms)
    if word.shape is Shape.LOOSE:
        # Other forms stay in the lower half of the range, and the typed word has the rest.
        as_typed = words.held(Word(word.letters)).anywhere[matches]
        gains = np.where(as_typed, _CEILING + gains, np.minimum(gains, _CEILING)) / 2
    return held.anywhere, gains


def _gain(held: Held, matches: Column, norms: Scores) -> Scores:
    counts = held.counts[matches]
    gains: Scores = counts / (counts + norms) * _CEILING
    return gains if held.in_name is None else gains + held.in_name[matches] * _IN_NAME
