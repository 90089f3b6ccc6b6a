"""What the cloud knows beforehand: likely phrases, and how their pieces occur in other texts."""

from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from bench.questions import text_of
from p3_common.schemes.corpus import Corpus
from p3_common.schemes.hardened.trapdoor import cover
from p3_common.text.packed_words import Words
from p3_common.text.terms import Phrase
from p3_common.text.words import split

Term = tuple[str, ...]
"""The words of a piece."""

_SHORTEST_END = 5  # People seldom begin or end a search with "of" or "the".
_MIXER = np.uint64(0x9E3779B97F4A7C15)


def terms_of(phrase: Phrase) -> list[Term]:
    """The pieces whose keys a trapdoor holds, in its order."""
    words, offsets = phrase.words, phrase.offsets
    cuts = [i for i in range(1, len(words)) if not offsets or offsets[i] > offsets[i - 1] + 1]
    runs = [words[start:end] for start, end in pairwise([0, *cuts, len(words)])]
    return [run[each.start : each.stop] for run in runs for each in cover(len(run))]


class Texts:
    def __init__(self, paths: Sequence[Path]) -> None:
        self._corpus = Corpus.of([Words.of([split(text_of(path))]) for path in paths])
        self._words = [word.decode() for word in self._corpus.vocabulary]
        self._ids = {word: number for number, word in enumerate(self._words)}

    def likely_phrases(self, count: int) -> list[Term]:
        """Distinct phrases of two to five words from random places, the same on every run."""
        chance, corpus = np.random.default_rng(1), self._corpus
        found: dict[Term, None] = {}
        starts = chance.integers(0, max(len(corpus.word_ids), 1), 20 * count).tolist()
        for attempt, start in enumerate(starts):
            end = start + 2 + attempt % 4
            if len(found) < count and end <= len(corpus.word_ids):
                words = tuple(self._words[number] for number in corpus.word_ids[start:end])
                is_whole = corpus.locations[end - 1] == corpus.locations[start] + len(words) - 1
                if is_whole and min(len(words[0]), len(words[-1])) >= _SHORTEST_END:
                    found[words] = None
        return list(found)

    def counts(self, terms: Sequence[Term]) -> NDArray[np.float32]:
        """How often each of these distinct terms, all of one length, occurs in each document."""
        corpus, length = self._corpus, len(terms[0])
        absent = len(self._words)
        ids = np.array([[self._ids.get(word, absent) for word in term] for term in terms])
        wanted = _digests(list(ids.T))
        order = wanted.argsort()
        wanted = wanted[order]
        last = len(corpus.word_ids) - length + 1
        text = _digests([corpus.word_ids[i : last + i] for i in range(length)])
        is_likely = np.zeros(1 << 20, np.bool_)  # Spares most places the binary search.
        is_likely[wanted >> np.uint64(44)] = True
        places = np.flatnonzero(is_likely[text >> np.uint64(44)])
        rows = np.minimum(wanted.searchsorted(text[places]), len(terms) - 1)
        documents = corpus.starts.searchsorted(places, "right") - 1
        is_match = (wanted[rows] == text[places]) & (
            places + length <= corpus.starts[documents + 1]
        )
        cells = (order[rows] * corpus.documents + documents)[is_match]
        counts = np.bincount(cells, minlength=len(terms) * corpus.documents)
        return counts.astype(np.float32).reshape(len(terms), -1)


def _digests(columns: Sequence[NDArray[np.uint32]]) -> NDArray[np.uint64]:
    digests = np.zeros(len(columns[0]), np.uint64)
    for column in columns:
        digests = (digests ^ digests >> np.uint64(29) ^ column.astype(np.uint64)) * _MIXER + _MIXER
    return digests
