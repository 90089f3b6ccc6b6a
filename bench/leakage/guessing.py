"""The cloud's method. It uses the record and what it knew beforehand, and never the truth.

1. Compare each opened list with each known term, by its share of the documents and, where that
   shows, by its occurrences a document.
2. Give each search a different phrase of the same shape, by a linear assignment.
3. Take the surest guesses as known, add how the documents of each list overlap with theirs, and
   assign again, with more guesses taken each time.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment

from bench.leakage.knowledge import Term, Texts, terms_of
from bench.leakage.record import Opened
from p3_common.schemes.hardened.layout import Integers
from p3_common.text.terms import Phrase

Reals = NDArray[np.float32]

_SUREST_SHARES = (0.05, 0.1, 0.2, 0.4, 0.7)
_OVERLAP_WEIGHT = 10
_KNOWN_DOCUMENT_WEIGHT = 50


@dataclass(frozen=True)
class Knowledge:
    stored: int
    """How many documents the cloud stores."""
    similar: Texts
    known: tuple[Texts, Integers] | None = None
    """Some of the stored documents, and their numbers."""


def guess(
    seen: Sequence[Sequence[Opened]], likely: Sequence[Phrase], knowledge: Knowledge
) -> list[Phrase | None]:
    """A phrase for each search, given the pieces that it opened."""
    lists = {each.keys: each for pieces in seen for each in pieces}
    list_numbers = {keys: number for number, keys in enumerate(lists)}
    terms = sorted(
        {term for phrase in likely for term in terms_of(phrase)}, key=lambda t: (len(t), t)
    )
    term_numbers = {term: number for number, term in enumerate(terms)}
    holds = np.zeros((len(lists), knowledge.stored), np.float32)
    for row, each in zip(holds, lists.values(), strict=True):
        row[each.documents] = 1
    counts = _counts(knowledge.similar, terms)
    term_holds = np.minimum(counts, 1)

    occurrences = np.array([each.occurrences for each in lists.values()], np.float32)
    first = _distances(_shares(holds, None, counts), _shares(term_holds, None, holds))
    first += _density_costs(holds, occurrences, term_holds, counts.sum(axis=1))
    if knowledge.known:
        texts, numbers = knowledge.known
        in_known = np.minimum(_counts(texts, terms), 1)
        first += _KNOWN_DOCUMENT_WEIGHT * _distances(holds[:, numbers], in_known)

    searches, phrases = defaultdict(list), defaultdict(list)
    for number, pieces in enumerate(seen):
        shape = tuple(next(iter(each.keys)).words for each in pieces)
        searches[shape].append([number, *(list_numbers[each.keys] for each in pieces)])
    for number, phrase in enumerate(likely):
        own = terms_of(phrase)
        phrases[tuple(map(len, own))].append([number, *(term_numbers[term] for term in own)])
    groups = [(np.array(searches[s]), np.array(phrases[s])) for s in searches if s in phrases]

    guesses = _assigned(first, groups)
    for share in _SUREST_SHARES:
        surest = guesses[: max(int(share * len(guesses)), 1)]
        anchors = {
            o: t
            for _, search, phrase in surest
            for o, t in zip(search[1:], phrase[1:], strict=True)
        }
        overlaps = _distances(
            _shares(holds, holds[list(anchors)], counts),
            _shares(term_holds, term_holds[list(anchors.values())], holds),
        )
        guesses = _assigned(first + _OVERLAP_WEIGHT / max(len(anchors), 1) * overlaps, groups)
    named = {search[0]: likely[phrase[0]] for _, search, phrase in guesses}
    return [named.get(number) for number in range(len(seen))]


def _counts(texts: Texts, terms: Sequence[Term]) -> Reals:
    """`terms` are in the order of their lengths."""
    lengths = sorted(set(map(len, terms)))
    return np.vstack([texts.counts([term for term in terms if len(term) == n]) for n in lengths])


def _shares(holds: Reals, anchors: Reals | None, other_side: Reals) -> Reals:
    """The share of documents that hold each term, and each anchor too, in standard deviations."""
    together = holds.sum(axis=1, keepdims=True) if anchors is None else holds @ anchors.T
    deviation = (1 / holds.shape[1] + 1 / other_side.shape[1]) ** 0.5
    shares: Reals = 2 * np.arcsin(np.sqrt(together / holds.shape[1])) / deviation
    return shares


def _density_costs(
    holds: Reals, occurrences: Reals, term_holds: Reals, term_totals: Reals
) -> Reals:
    """Occurrences a document, which say more the more documents there are."""
    documents, term_documents = holds.sum(axis=1) + 0.5, term_holds.sum(axis=1) + 0.5
    density = np.log((occurrences + 0.5) / documents)[:, np.newaxis]
    differences = density - np.log((term_totals + 0.5) / term_documents)
    variances = 4 / documents[:, np.newaxis] + 4 / term_documents
    costs: Reals = differences**2 / variances * (occurrences > 0)[:, np.newaxis]
    return costs


def _distances(left: Reals, right: Reals) -> Reals:
    """Squared, from each row of the one to each row of the other."""
    squares: Reals = (left**2).sum(axis=1, keepdims=True) + (right**2).sum(axis=1)
    return squares - 2 * left @ right.T


def _assigned(
    costs: Reals, groups: Sequence[tuple[Integers, Integers]]
) -> list[tuple[float, list[int], list[int]]]:
    """(margin, search, phrase), the surest first: those furthest ahead of the next phrase."""
    guesses: list[tuple[float, list[int], list[int]]] = []
    for searches, phrases in groups:
        places = range(1, searches.shape[1])
        total = np.sum([costs[np.ix_(searches[:, i], phrases[:, i])] for i in places], axis=0)
        rows, columns = linear_sum_assignment(total)
        chosen = total[rows, columns]
        total[rows, columns] = np.inf
        margins = (total[rows].min(axis=1) + 1) / (np.maximum(chosen, 0) + 1)
        guesses += zip(
            margins.tolist(), searches[rows].tolist(), phrases[columns].tolist(), strict=True
        )
    return sorted(guesses, reverse=True)
