"""Finds a word's other forms and its typing slips in a word index."""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import chain

import numpy as np
import Stemmer
from rapidfuzz.distance import OSA

from p3_common.errors import InputError
from p3_owner.collection.words.index import WordIndex
from p3_owner.search.spelling.outlines import Outlines

DEFAULT_LANGUAGE = "english"

_WORDS_AT_A_TIME = 10_000
"""More would take memory as strings, and keep other calls waiting while they are stemmed."""
_NUMBERS = re.compile(r"[\d.,]+")
_ENGLISH_ENDINGS = "eily"
"""The only letters that the English stemmer adds. Without them, a stem begins all of its words."""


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
    """It holds nothing. What tables it needs are made on demand, and lie in the files' cache."""

    def __init__(self, vocabulary: WordIndex) -> None:
        self.vocabulary = vocabulary

    def forms(self, word: str, language: str) -> list[int]:
        """The words with the same stem."""
        stemmer = _stemmer(language)
        stem = stemmer.stemWord(word)
        alike: Sequence[int]
        if language == "english":
            alike = self.vocabulary.starting_with(stem.rstrip(_ENGLISH_ENDINGS) or stem[:1])
            words = self.vocabulary.words(alike.start, alike.stop)
        else:
            table = self._table(f"stems/{language}", partial(self._stem_hashes, language))
            alike = (np.frombuffer(table, np.uint16) == hash(stem) & 0xFFFF).nonzero()[0].tolist()
            words = self.vocabulary.spelt(alike)
        stems = zip(alike, stemmer.stemWords(words), strict=True)
        return [number for number, other in stems if other == stem]

    def near(self, word: str, slips: int) -> list[int]:
        """The words that so many slips can make of this one. Another number is never a slip."""
        digits = _NUMBERS.findall(word)
        table = self._table("outlines", lambda: Outlines.encode(self._batches()))
        close = Outlines(table).close_to(word, slips)
        spelt = zip(close, self.vocabulary.spelt(close), strict=True)
        return [
            number
            for number, other in spelt
            if OSA.distance(word, other) <= slips and _NUMBERS.findall(other) == digits
        ]

    def _table(self, name: str, make: Callable[[], bytes]) -> bytes:
        return self.vocabulary.source.derived(f"{self.vocabulary.name}/{name}", make)

    def _stem_hashes(self, language: str) -> bytes:
        stems = chain.from_iterable(map(_stemmer(language).stemWords, self._batches()))
        return np.fromiter(map(hash, stems), np.int64).astype(np.uint16).tobytes()

    def _batches(self) -> Iterator[list[str]]:
        for start in range(0, len(self.vocabulary) + 1, _WORDS_AT_A_TIME):
            yield self.vocabulary.words(start, start + _WORDS_AT_A_TIME)


def _stemmer(language: str) -> "Stemmer.Stemmer":
    """A new one each time, without a cache: they are cheap, and threads must not share one."""
    return Stemmer.Stemmer(language, 0)
