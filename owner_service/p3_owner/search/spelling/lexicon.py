"""A vocabulary, with the tables that find a word's other forms and its typing slips."""

import re
import threading
from collections.abc import Iterator
from itertools import chain

import numpy as np
import Stemmer
from numpy.typing import NDArray
from rapidfuzz.distance import OSA

from p3_common.errors import InputError
from p3_owner.collection.segments.vocabulary import Vocabulary
from p3_owner.search.spelling.outlines import Outlines

DEFAULT_LANGUAGE = "english"

_KEPT_LANGUAGES = 4
_WORDS_AT_A_TIME = 10_000
"""More would take memory as strings, and keep other calls waiting while they are stemmed."""
_NUMBERS = re.compile(r"[\d.,]+")
_LOW_32 = 0xFFFFFFFF


def require_language(name: str) -> str:
    if not name:
        return DEFAULT_LANGUAGE
    language = name.lower()
    try:
        _stemmer(language)
    except (KeyError, UnicodeError):
        known = ", ".join(Stemmer.algorithms())
        raise InputError(f"That language is not known. Choose one of: {known}.") from None
    return language


def count_letters(word: str) -> int:
    return len(_NUMBERS.sub("", word))


class Lexicon:
    def __init__(self, vocabulary: Vocabulary) -> None:
        self.vocabulary = vocabulary
        self._outlines = Outlines(self._batches())
        self._stems: dict[str, NDArray[np.uint32]] = {}
        self._lock = threading.Lock()
        # A small one is stemmed in a moment, and is mostly merged away before that is needed.
        if len(vocabulary) > _WORDS_AT_A_TIME:
            self._stems_in(DEFAULT_LANGUAGE)

    def forms(self, word: str, language: str) -> list[int]:
        """The words with the same stem."""
        stem_of = _stemmer(language).stemWord
        stem = stem_of(word)
        alike = (self._stems_in(language) == hash(stem) & _LOW_32).nonzero()[0].tolist()
        return [number for number in alike if stem_of(self.vocabulary.word(number)) == stem]

    def near(self, word: str, slips: int) -> list[int]:
        """The words that so many slips can make of this one. Another number is never a slip."""
        digits = _NUMBERS.findall(word)
        spelt = ((n, self.vocabulary.word(n)) for n in self._outlines.close_to(word, slips))
        return [
            number
            for number, other in spelt
            if OSA.distance(word, other) <= slips and _NUMBERS.findall(other) == digits
        ]

    def _stems_in(self, language: str) -> NDArray[np.uint32]:
        with self._lock:
            stems = self._stems.pop(language, None)
            if stems is None:
                stems = self._stem_hashes(language)
            self._stems[language] = stems
            if len(self._stems) > _KEPT_LANGUAGES:
                del self._stems[next(iter(self._stems))]
            return stems

    def _stem_hashes(self, language: str) -> NDArray[np.uint32]:
        stems = chain.from_iterable(map(_stemmer(language).stemWords, self._batches()))
        return np.fromiter(map(hash, stems), np.int64, len(self.vocabulary)).astype(np.uint32)

    def _batches(self) -> Iterator[list[str]]:
        for start in range(0, len(self.vocabulary) + 1, _WORDS_AT_A_TIME):
            yield self.vocabulary.words(start, start + _WORDS_AT_A_TIME)


def _stemmer(language: str) -> "Stemmer.Stemmer":
    """A new one each time, without a cache: they are cheap, and threads must not share one."""
    return Stemmer.Stemmer(language, 0)
