"""What the cloud knows beforehand: likely searches, and how their terms occur in some texts."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from bench.leakage.guessing import Reals
from bench.questions import text_of
from p3_common.formats.manifest import SegmentEntry
from p3_common.schemes.corpus import Corpus
from p3_common.schemes.hardened.layout import Integers
from p3_common.text.packed_words import Words
from p3_common.text.words import split

Term = tuple[str, ...]
"""Adjacent words, of which any but the first and the last may be a GAP."""
GAP = "*"

_SHORTEST_END = 5  # People seldom begin or end a search with "of" or "the".
_MIXER = np.uint64(0x9E3779B97F4A7C15)


class Texts:
    def __init__(self, paths: Sequence[Path]) -> None:
        self.corpus = corpus = Corpus.of([Words.of([split(text_of(path))]) for path in paths])
        self.lengths = np.diff(corpus.starts)
        self.owners = np.repeat(np.arange(corpus.documents, dtype=np.int32), self.lengths)
        """For each place in the texts, its document."""
        self._words = [word.decode() for word in corpus.vocabulary]
        self._ids = {word: number for number, word in enumerate(self._words)}

    def likely_phrases(self, count: int, lengths: Sequence[int]) -> list[Term]:
        """Distinct phrases of these lengths from random places, the same on every run."""
        chance, corpus = np.random.default_rng(1), self.corpus
        found: dict[Term, None] = {}
        starts = chance.integers(0, max(len(corpus.word_ids), 1), 100 * count).tolist()
        for attempt, start in enumerate(starts):
            end = start + lengths[attempt % len(lengths)]
            if len(found) < count and end <= len(corpus.word_ids):
                words = tuple(self._words[number] for number in corpus.word_ids[start:end])
                is_whole = corpus.locations[end - 1] == corpus.locations[start] + len(words) - 1
                if is_whole and min(len(words[0]), len(words[-1])) >= _SHORTEST_END:
                    found[words] = None
        return list(found)

    def commonest_words(self, count: int) -> list[Term]:
        """By the documents that hold them. Random places would also give one document's jargon."""
        held = np.unique(self.corpus.word_ids.astype(np.int64) << 32 | self.owners) >> 32
        words = (self._words[number] for number in np.argsort(-np.bincount(held), kind="stable"))
        return list(islice(((word,) for word in words if len(word) >= _SHORTEST_END), count))

    def ids(self, words: Sequence[str]) -> list[int]:
        """An unknown word gets the number after the last."""
        return [self._ids.get(word, len(self._words)) for word in words]

    def counts(self, terms: Sequence[Term]) -> Reals:
        """How often each of these distinct terms occurs in each document."""
        rows, places = self.occurrences(terms)
        shape = len(terms), self.corpus.documents
        counts: Reals = tally(rows, self.owners[places], shape).toarray()
        return counts

    def occurrences(self, terms: Sequence[Term]) -> tuple[Integers, Integers]:
        """For each: the number of its term, and the place of its first word."""
        by_shape = defaultdict(list)
        for row, term in enumerate(terms):
            by_shape[tuple(i for i, word in enumerate(term) if word != GAP)].append(row)
        rows, places = [], []
        for offsets, own in by_shape.items():
            which, where = self._of_shape([terms[row] for row in own], offsets)
            rows.append(np.array(own)[which])
            places.append(where)
        return np.concatenate(rows), np.concatenate(places)

    def _of_shape(self, terms: list[Term], offsets: Sequence[int]) -> tuple[Integers, Integers]:
        ids, text = np.array([self.ids(term) for term in terms]), self.corpus.word_ids
        starts_one = np.zeros(len(self._words) + 1, np.bool_)
        starts_one[ids[:, 0]] = True
        places = np.flatnonzero(starts_one[text[: len(text) - offsets[-1]]])
        wanted = _digests([ids[:, i] for i in offsets])
        order = wanted.argsort()
        wanted = wanted[order]
        found = _digests([text[places + i] for i in offsets])
        is_likely = np.zeros(1 << 20, np.bool_)  # Spares most places the binary search.
        is_likely[wanted >> np.uint64(44)] = True
        kept = is_likely[found >> np.uint64(44)]
        places, found = places[kept], found[kept]
        rows = np.minimum(wanted.searchsorted(found), len(terms) - 1)
        is_match = wanted[rows] == found
        is_match &= self.owners[places] == self.owners[places + offsets[-1]]
        return order[rows[is_match]], places[is_match]


@dataclass(frozen=True)
class Knowledge:
    segments: Sequence[SegmentEntry]
    similar: Texts
    known: Texts
    """The stored documents that the strongest opponent knows."""

    @property
    def stored(self) -> int:
        return sum(entry.documents for entry in self.segments)


def tally(
    rows: NDArray[np.integer], columns: NDArray[np.integer], shape: tuple[int, int]
) -> csr_array:
    return csr_array((np.ones(len(rows), np.float32), (rows, columns)), shape=shape)


def _digests(columns: Sequence[NDArray[np.integer]]) -> NDArray[np.uint64]:
    digests = np.zeros(len(columns[0]), np.uint64)
    for column in columns:
        digests = (digests ^ digests >> np.uint64(29) ^ column.astype(np.uint64)) * _MIXER + _MIXER
    return digests
