"""Some words of a segment: which documents hold each and how often, and which words follow it."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from p3_common.evaluation import Mask
from p3_owner.collection.segments.vocabulary import Vocabulary
from p3_owner.collection.words.arrays import Array, Chosen, Lists, Numbers, Spans, pack, width_for
from p3_owner.collection.words.sorted_words import SortedWords


class Postings(NamedTuple):
    documents: Numbers
    counts: Numbers
    places: Numbers
    """For each of `documents`, its word's place among those that were asked for."""


class WordIndex(SortedWords):
    """It holds nothing itself. It knows deleted and hidden documents too, so mask what it gives."""

    @classmethod
    def sections(cls, name: str, words: Vocabulary) -> dict[str, bytes]:
        documents, count = words.document_count, len(words.documents.starts) - 1
        sections = {
            **cls.word_sections(name, words.spellings, documents),
            **Lists.sections(f"{name}/documents", *words.documents, documents),
            **Lists.sections(f"{name}/followers", *words.followers, count),
        }
        return (
            sections if words.counts is None else sections | cls.count_section(name, words.counts)
        )

    @staticmethod
    def count_section(name: str, counts: Numbers) -> dict[str, bytes]:
        return {f"{name}/counts": pack(counts, width_for(int(counts.max(initial=0))))}

    @cached_property
    def documents(self) -> Lists:
        return Lists(self.source, f"{self.name}/documents", self.document_count)

    @cached_property
    def followers(self) -> Lists:
        """The filter of adjacent pairs. It is exact, so that many spellings add no false pairs."""
        return Lists(self.source, f"{self.name}/followers", len(self))

    def postings(self, word: int) -> tuple[Numbers, Numbers]:
        """Its documents, rising, and how often each holds it: once, until that has been counted."""
        start, stop = self.documents.bounds(word)
        documents = self.documents.entries.between(start, stop)
        try:
            return documents, self._counts().between(start, stop)
        except KeyError:
            return documents, np.ones(len(documents), np.uint8)

    def postings_of(self, words: Chosen) -> Postings:
        """Those of each word, joined. A `range` is read in one piece."""
        spans = Spans(self.documents, words)
        documents = spans.read(self.documents.entries)
        try:
            counts = spans.read(self._counts())
        except KeyError:
            counts = np.ones(len(documents), np.uint8)
        return Postings(documents, counts, spans.places())

    def frequencies(self, words: Chosen, among: Mask) -> Numbers:
        """How many of these documents hold each word."""
        spans = Spans(self.documents, words)
        if among.all() or not len(words):
            return spans.lengths
        held = among.take(spans.read(self.documents.entries))
        return np.add.reduceat(held, np.cumsum(spans.lengths) - spans.lengths, dtype=np.int64)

    @cached_property
    def _entry_count(self) -> int:
        return int(self.documents.starts.between(len(self), len(self) + 1)[0])

    def _counts(self) -> Array:
        name = f"{self.name}/counts"
        return Array(self.source, name, self.source.size(name) // (self._entry_count or 1) or 1)
