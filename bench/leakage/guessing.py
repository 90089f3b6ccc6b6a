"""The cloud's method. It uses the record and what it knew beforehand, and never the truth.

1. Compare each set of documents that it saw with what each known term gives in the similar texts:
   by its size, by whatever else shows, and by the stored documents that it knows.
2. Give each search a different candidate of the same shape, by a linear assignment.
3. Take the surest guesses as known, add how each set overlaps with theirs, and assign again, with
   more guesses taken each time. The sets of words are also compared by how they correlate with
   theirs, which tells a word's subject.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment

from p3_common.schemes.hardened.layout import Integers

Reals = NDArray[np.float32]

_SUREST_SHARES = (0.05, 0.1, 0.2, 0.4, 0.7)
_MOST_ANCHORS = 1000
_OVERLAP_WEIGHT = 10
_CORRELATION_WEIGHT = 20
_KNOWN_DOCUMENT_WEIGHT = 50


class Parts(NamedTuple):
    """A search as the rows of its sets, or a candidate as those of its terms."""

    shape: Hashable
    rows: list[int]


@dataclass(frozen=True)
class Evidence:
    searches: list[Parts]
    shown: Reals
    """For each set and stored document, 1 if it is in the set."""
    candidates: list[Parts]
    expected: Reals
    """The same for each term and similar document."""
    in_known: Reals
    """For each term and stored document that the cloud may know, the chance of being shown."""
    costs: Reals
    """For each set and term, how badly all else fits."""
    misfit: Callable[[Reals, Reals], Reals]
    """The same for the known documents, from columns of `shown` and of `in_known`."""
    of_words: bool = False


def guess(evidence: Evidence, known: Integers, columns: slice) -> list[int | None]:
    """A candidate for each search. `known` numbers the documents of `in_known`; it knows some."""
    shown, expected = evidence.shown, evidence.expected
    first = evidence.costs + distances(
        _shares(shown, None, expected), _shares(expected, None, shown)
    )
    first += evidence.misfit(shown[:, known[columns]], evidence.in_known[:, columns])
    searches, candidates = _by_shape(evidence.searches), _by_shape(evidence.candidates)
    groups = [(searches[shape], candidates[shape]) for shape in searches if shape in candidates]

    guesses = _assigned(first, groups)
    for share in _SUREST_SHARES:
        surest = guesses[: max(int(share * len(guesses)), 1)]
        pairs = (pair for _, one, other in surest for pair in zip(one[1:], other[1:], strict=True))
        anchors = dict(list(dict(pairs).items())[:_MOST_ANCHORS])
        overlaps = distances(
            _shares(shown, shown[list(anchors)], expected),
            _shares(expected, expected[list(anchors.values())], shown),
        )
        overlaps *= _OVERLAP_WEIGHT / max(len(anchors), 1)
        if evidence.of_words:
            overlaps += _CORRELATION_WEIGHT * distances(
                _correlations(shown, list(anchors)), _correlations(expected, list(anchors.values()))
            )
        guesses = _assigned(first + overlaps, groups)
    named = {search[0]: candidate[0] for _, search, candidate in guesses}
    return [named.get(number) for number in range(len(evidence.searches))]


def rows_of(sets: Sequence[Iterable[int]], documents: int) -> Reals:
    rows = np.zeros((len(sets), documents), np.float32)
    for row, numbers in zip(rows, sets, strict=True):
        row[np.fromiter(numbers, np.int64)] = 1
    return rows


def disagreements(shown: Reals, in_known: Reals) -> Reals:
    """Where a term shows exactly the documents that hold it."""
    return _KNOWN_DOCUMENT_WEIGHT * distances(shown, in_known)


def ratio_costs(
    totals: NDArray[Any], sizes: NDArray[Any], term_totals: NDArray[Any], term_sizes: NDArray[Any]
) -> Reals:
    """Of something counted per document, which says more the more documents there are."""
    ours, theirs = (sizes + 0.5).astype(np.float32), (term_sizes + 0.5).astype(np.float32)
    ratios = np.log((totals + 0.5) / ours, dtype=np.float32)[:, np.newaxis]
    differences = ratios - np.log((term_totals + 0.5) / theirs, dtype=np.float32)
    variances = 4 / ours[:, np.newaxis] + 4 / theirs
    costs: Reals = differences**2 / variances * (totals > 0)[:, np.newaxis]
    return costs


def distances(left: Reals, right: Reals) -> Reals:
    """Squared, from each row of the one to each row of the other."""
    squares: Reals = (-2 * left) @ right.T
    squares += (left**2).sum(axis=1, keepdims=True)
    squares += (right**2).sum(axis=1)
    return squares


def _by_shape(each: Sequence[Parts]) -> dict[Hashable, Integers]:
    groups = defaultdict(list)
    for number, (shape, rows) in enumerate(each):
        groups[shape].append([number, *rows])
    return {shape: np.array(group) for shape, group in groups.items()}


def _shares(holds: Reals, anchors: Reals | None, other_side: Reals) -> Reals:
    """The share of documents that hold each term, and each anchor too, in standard deviations."""
    together = holds.sum(axis=1, keepdims=True) if anchors is None else holds @ anchors.T
    deviation = (1 / holds.shape[1] + 1 / other_side.shape[1]) ** 0.5
    shares: Reals = 2 * np.arcsin(np.sqrt(together / holds.shape[1])) / deviation
    return shares


def _correlations(holds: Reals, anchors: list[int]) -> Reals:
    """The direction of each row's correlations with those rows, apart from documents' sizes."""
    sizes = _unit(holds.sum(axis=0, keepdims=True) - holds.sum() / holds.shape[1])
    centred = holds - holds.mean(axis=1, keepdims=True)
    centred = _unit(centred - centred @ sizes.T @ sizes)
    return _unit(centred @ centred[anchors].T)


def _unit(rows: Reals) -> Reals:
    scaled: Reals = rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-6)
    return scaled


def _assigned(
    costs: Reals, groups: Sequence[tuple[Integers, Integers]]
) -> list[tuple[float, list[int], list[int]]]:
    """(margin, search, candidate), the surest first: those furthest ahead of the next candidate."""
    guesses: list[tuple[float, list[int], list[int]]] = []
    for searches, candidates in groups:
        places = range(1, searches.shape[1])
        total = np.sum([costs[searches[:, i]].take(candidates[:, i], 1) for i in places], axis=0)
        rows, columns = linear_sum_assignment(total)
        chosen = total[rows, columns]
        total[rows, columns] = np.inf
        margins = (total[rows].min(axis=1) + 1) / (np.maximum(chosen, 0) + 1)
        guesses += zip(
            margins.tolist(), searches[rows].tolist(), candidates[columns].tolist(), strict=True
        )
    return sorted(guesses, reverse=True)
