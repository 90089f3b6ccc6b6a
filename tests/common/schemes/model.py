"""A plaintext scan that every scheme must agree with, and a segment to run a scheme on."""

import os
import random
import threading
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from unittest import mock

import numpy as np
from hypothesis import strategies as st

from p3_common.formats.blob import MemoryBlob
from p3_common.schemes.base import MasterKey, Scheme, Work
from p3_common.schemes.corpus import Corpus
from p3_common.text.packed_words import Words
from p3_common.text.terms import Phrase

Document = Sequence[Sequence[str]]
"""Fields, each a sequence of words."""


def document(text: str) -> Document:
    """Words are parted by spaces, and fields by `|`."""
    return [field.split() for field in text.split("|")]


def phrase(text: str) -> Phrase:
    placed = [(word, offset) for offset, word in enumerate(text.split()) if word != "*"]
    words, offsets = zip(*placed, strict=True)
    return Phrase(words, offsets)


def all_words(text: str) -> Phrase:
    return Phrase(tuple(text.split()), None)


def holds(fields: Document, wanted: Phrase) -> bool:
    if wanted.offsets is None:
        return set(wanted.words) <= {word for field in fields for word in field}
    placed = list(zip(wanted.words, wanted.offsets, strict=True))
    return any(
        all(field[start + offset] == word for word, offset in placed)
        for field in fields
        for start in range(len(field) - wanted.offsets[-1])
    )


def scan(documents: Sequence[Document], wanted: Phrase) -> list[int]:
    return [number for number, fields in enumerate(documents) if holds(fields, wanted)]


def corpora(vocabulary: str = "abc", longest: int = 8) -> st.SearchStrategy[list[Document]]:
    field = st.lists(st.sampled_from(vocabulary), max_size=longest)
    return st.lists(st.lists(field, max_size=3), max_size=4)


def phrases(vocabulary: str = "abc") -> st.SearchStrategy[Phrase]:
    """Single words, phrases with and without gaps, and conjunctive searches."""
    word = st.sampled_from(vocabulary)
    onward = st.tuples(st.sampled_from(["", "", "", "*", "* *"]), word).map(" ".join)
    text = st.tuples(word, st.lists(onward, max_size=3).map(" ".join)).map(" ".join)
    loose = st.lists(word, min_size=1, max_size=3).map(" ".join)
    return st.one_of(text.map(phrase), text.map(phrase), loose.map(all_words))


def seeded(seed: int):
    """Within this, the calling thread draws the same secrets on every run.

    Others, such as one that refills an earlier test's stock, must not draw from its sequence.
    """
    caller, repeatable = threading.current_thread(), random.Random(seed).randbytes

    def draw(count: int) -> bytes:
        return (repeatable if threading.current_thread() is caller else os.urandom)(count)

    return mock.patch("secrets.token_bytes", draw)


class RecordingBlob(MemoryBlob):
    def __init__(self, stored: bytes) -> None:
        super().__init__(stored)
        self.calls: list[list[tuple[int, int]]] = []

    @property
    def ranges(self) -> list[tuple[int, int]]:
        return [each for call in self.calls for each in call]

    def read(self, ranges):
        self.calls.append(list(ranges))
        return super().read(ranges)

    def gather(self, offsets, length):
        self.calls.append([(offset, length) for offset in offsets.tolist()])
        return super().gather(offsets, length)


@dataclass(frozen=True)
class Segment:
    scheme: Scheme
    master: MasterKey
    documents: Sequence[Document]
    segment_id: bytes
    stored: bytes

    @classmethod
    def build(
        cls,
        scheme: Scheme,
        master: MasterKey,
        documents: Iterable[Document | str],
        segment_id: bytes = b"first segment id",
    ) -> "Segment":
        parsed = [document(each) if isinstance(each, str) else each for each in documents]
        corpus = Corpus.of([Words.of(fields) for fields in parsed])
        stored = b"".join(scheme.index_gen(scheme.index_key(master, segment_id), corpus))
        return cls(scheme, master, parsed, segment_id, stored)

    def trapdoor(self, wanted: Phrase) -> bytes:
        return self.scheme.trapdoor_gen(self.master, [self.segment_id], wanted)[0]

    def query(
        self, trapdoor: bytes, among: Sequence[bool] | None = None, work: Work | None = None
    ) -> list[int]:
        """Sorted, with any repeats kept so that a test sees them."""
        mask = np.array([True] * len(self.documents) if among is None else among, np.bool_)
        index = self.scheme.open_index(MemoryBlob(self.stored))
        return sorted(d for batch in index.query(trapdoor, mask, work or Work()) for d in batch)

    def search(
        self, wanted: Phrase, among: Sequence[bool] | None = None, work: Work | None = None
    ) -> list[int]:
        return self.query(self.trapdoor(wanted), among, work)
