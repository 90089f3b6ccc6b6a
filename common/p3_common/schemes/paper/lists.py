"""The inverted index in the clear, divided into lists of η entries, padded and shuffled."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from p3_common.schemes.corpus import Corpus
from p3_common.schemes.paper.bgn import PADDING
from p3_common.schemes.paper.randomness import random_below, random_order

_MOST_FAKE_LOCATIONS = 12


@dataclass(frozen=True, repr=False)
class Batch:
    """Some lists, one a row. Padding entries have negative document numbers."""

    words: NDArray[np.int64]
    documents: NDArray[np.int64]
    counts: NDArray[np.int64]
    """How many locations each entry has."""
    locations: NDArray[np.int64]
    """Those of all entries, in row order."""


class DividedLists:
    def __init__(self, corpus: Corpus, eta: int | None) -> None:
        self._invert(corpus)
        frequencies = np.bincount(self._entry_words, minlength=len(corpus.vocabulary))
        self.eta = eta or (int(np.median(frequencies)) if len(frequencies) else 1)
        self._divide(frequencies)

    def _invert(self, corpus: Corpus) -> None:
        """IndexGen step 1. Stable sorts of shuffled input leave ties in random order."""
        pairs = corpus.word_ids.astype(np.int64) * corpus.documents
        pairs += np.repeat(np.arange(corpus.documents), np.diff(corpus.starts))
        order = _sorted_with_random_ties(pairs)
        self._locations, pairs = corpus.locations[order], pairs[order]
        starts = np.flatnonzero(np.diff(pairs, prepend=-1))
        words, documents = np.divmod(pairs[starts], max(corpus.documents, 1))
        order = _sorted_with_random_ties(words)
        self._entry_words, self._entry_documents = words[order], documents[order]
        self._entry_starts = starts[order]
        self._entry_counts = np.diff(starts, append=len(pairs))[order]

    def _divide(self, frequencies: NDArray[np.int64]) -> None:
        parts = -(-frequencies // self.eta)
        words = np.repeat(np.arange(len(frequencies)), parts)
        word_ends = frequencies.cumsum()[words]
        firsts = word_ends - frequencies[words] + _ranks(parts) * self.eta
        order = random_order(len(words))
        self._list_words, self._list_firsts = words[order], firsts[order]
        self._list_ends = np.minimum(firsts + self.eta, word_ends)[order]

    def batches(self, points: int) -> Iterator[Batch]:
        """All the lists, in batches of about so many locations, or of one longer list."""
        before = np.concatenate([[0], self._entry_counts.cumsum()])
        padding = self.eta - (self._list_ends - self._list_firsts)
        weights = before[self._list_ends] - before[self._list_firsts] + padding
        cuts = np.flatnonzero(np.diff(weights.cumsum() // points, prepend=-1))
        counter = -1
        for start, end in pairwise([*cuts.tolist(), len(weights)]):
            yield self._pad(slice(start, end), counter)
            counter -= int(padding[start:end].sum())

    def _pad(self, lists: slice, counter: int) -> Batch:
        words = self._list_words[lists]
        entries = self._list_firsts[lists, None] + random_order(len(words), self.eta)
        is_real = entries < self._list_ends[lists, None]
        real, fakes = entries[is_real], int((~is_real).sum())
        documents, counts = np.empty_like(entries), np.empty_like(entries)
        documents[is_real], documents[~is_real] = (
            self._entry_documents[real],
            counter - np.arange(fakes),
        )
        real_counts = self._entry_counts[real]
        counts[is_real], counts[~is_real] = real_counts, _fake_counts(fakes)
        places = np.repeat(self._entry_starts[real], real_counts) + _ranks(real_counts)
        locations = np.full(int(counts.sum()), PADDING, np.int64)
        locations[np.repeat(is_real.ravel(), counts.ravel())] = self._locations[places] + 1
        return Batch(words, documents, counts, locations)


def _sorted_with_random_ties(values: NDArray[np.int64]) -> NDArray[np.intp]:
    shuffle = random_order(len(values))
    return shuffle[np.argsort(values[shuffle], kind="stable")]


def _ranks(lengths: NDArray[np.int64]) -> NDArray[np.int64]:
    """0, 1, … within each of several runs."""
    starts: NDArray[np.int64] = np.repeat(lengths.cumsum() - lengths, lengths)
    return np.arange(len(starts)) - starts


def _fake_counts(entries: int) -> NDArray[np.int64]:
    """Mostly 1, like the entries of rare words: each further location has one chance in three."""
    thresholds = 3 ** np.arange(_MOST_FAKE_LOCATIONS - 1)
    drawn = random_below(3 * int(thresholds[-1]), entries).astype(np.int64)
    return _MOST_FAKE_LOCATIONS - np.searchsorted(thresholds, drawn, side="right")
