"""A segment's distinct words, the documents that hold each, and the words that follow each.

The encoding is the header, four counts, two `Lists` and then the words, sorted by their UTF-8 and
each ended by a line feed. All numbers are little-endian. Padding may follow.
"""

import struct
from bisect import bisect_left
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from p3_common.errors import IntegrityError
from p3_common.formats.framing import Format
from p3_common.schemes.corpus import Corpus

FORMAT = Format("vocabulary", b"P3VW", 1)

_COUNTS = struct.Struct("<4I")
"""Documents, words, entries in the lists of documents, and entries in those of followers."""
_START = np.dtype("<u4")
_END_OF_WORD = b"\n"
_FEW = 16
"""So many lists are joined faster one by one."""

Numbers = NDArray[np.integer[Any]]


def _entry_type(bound: int) -> np.dtype[Any]:
    return np.dtype("<u2" if bound <= 1 << 16 else "<u4")


@dataclass(frozen=True, repr=False)
class Lists:
    """One rising list of numbers for each word, and never a number twice in it."""

    starts: Numbers
    """Word w owns the entries from starts[w] up to starts[w + 1]."""
    entries: Numbers

    @classmethod
    def of_pairs(cls, words: Numbers, numbers: Numbers, word_count: int, bound: int) -> Self:
        keys = words.astype(np.uint64)
        keys <<= np.uint64(32)
        keys |= numbers.astype(np.uint32, copy=False)
        keys.sort()
        is_new = np.ones(len(keys), bool)
        np.not_equal(keys[1:], keys[:-1], out=is_new[1:])
        keys = keys[is_new]
        starts = np.searchsorted(keys, np.arange(word_count + 1, dtype=np.uint64) << np.uint64(32))
        return cls(starts.astype(_START), keys.astype(_entry_type(bound)))

    def of(self, word: int) -> Numbers:
        return self.entries[self.starts[word] : self.starts[word + 1]]

    def of_each(self, words: Numbers) -> tuple[Numbers, Numbers]:
        """These words' lists, joined, and for each entry its word's place in `words`."""
        if 0 < len(words) <= _FEW:
            lists = [self.of(word) for word in words.tolist()]
            return np.concatenate(lists), np.arange(len(lists)).repeat(list(map(len, lists)))
        starts = self.starts[words].astype(np.int64)
        lengths = self.starts[words + 1] - starts
        places = np.repeat(np.arange(len(words)), lengths)
        shifts = starts - (np.cumsum(lengths) - lengths)
        return self.entries[np.arange(len(places)) + shifts[places]], places


@dataclass(frozen=True, repr=False)
class Vocabulary:
    """A word's number is its place in the sorted order, so a prefix is a range of numbers."""

    document_count: int
    documents: Lists
    followers: Lists
    """The filter of adjacent pairs. It is exact, so that many spellings add no false pairs."""
    _spellings: bytes
    _spelling_starts: NDArray[np.uint32]

    def __len__(self) -> int:
        return len(self._spelling_starts) - 1

    def word(self, number: int) -> str:
        return self._encoded(number).decode()

    def words(self, start: int = 0, stop: int | None = None) -> list[str]:
        bounds = self._spelling_starts[start : None if stop is None else stop + 1]
        return self._spellings[bounds[0] : bounds[-1]].decode().split("\n")[:-1]

    def find(self, word: str) -> int | None:
        encoded = word.encode()
        number = self._first_from(encoded)
        return number if number < len(self) and self._encoded(number) == encoded else None

    def starting_with(self, prefix: str) -> range:
        encoded = prefix.encode()
        return range(self._first_from(encoded), self._first_from(encoded + b"\xff"))

    def _first_from(self, encoded: bytes) -> int:
        return bisect_left(range(len(self)), encoded, key=self._encoded)

    def _encoded(self, number: int) -> bytes:
        starts = self._spelling_starts.data
        return self._spellings[starts[number] : starts[number + 1] - 1]


def encode(corpus: Corpus) -> bytes:
    count = len(corpus.vocabulary)
    order = sorted(range(count), key=corpus.vocabulary.__getitem__)
    numbers = np.empty(count, np.uint32)
    numbers[order] = np.arange(count)
    words = numbers[corpus.word_ids]

    owners = np.repeat(np.arange(corpus.documents, dtype=np.uint32), np.diff(corpus.starts))
    documents = Lists.of_pairs(words, owners, count, corpus.documents)
    adjacent = corpus.locations[1:] == corpus.locations[:-1] + 1
    followers = Lists.of_pairs(words[:-1][adjacent], words[1:][adjacent], count, count)
    arrays = documents.starts, documents.entries, followers.starts, followers.entries
    return b"".join(
        (
            FORMAT.header,
            _COUNTS.pack(corpus.documents, count, len(documents.entries), len(followers.entries)),
            *(array.tobytes() for array in arrays),
            _END_OF_WORD.join([*map(corpus.vocabulary.__getitem__, order), b""]),
        )
    )


def decode(data: bytes) -> Vocabulary:
    """Of bytes that were authenticated when they were unsealed."""
    FORMAT.body(data[: len(FORMAT.header)])  # Checks the header, without a copy of the rest.
    position = len(FORMAT.header) + _COUNTS.size

    def take(kind: np.dtype[Any], length: int) -> Numbers:
        nonlocal position
        start, position = position, position + kind.itemsize * length
        return np.frombuffer(data, kind, length, start).copy()  # A copy is aligned.

    try:
        document_count, count, held, pairs = _COUNTS.unpack_from(data, len(FORMAT.header))
        documents = Lists(take(_START, count + 1), take(_entry_type(document_count), held))
        followers = Lists(take(_START, count + 1), take(_entry_type(count), pairs))
    except (struct.error, ValueError):
        raise _damaged() from None
    spellings = data[position : data.rfind(_END_OF_WORD, position) + 1]
    ends = np.flatnonzero(np.frombuffer(spellings, np.uint8) == ord(_END_OF_WORD))
    if len(ends) != count:
        raise _damaged()
    starts = np.concatenate(([0], ends + 1)).astype(np.uint32)
    return Vocabulary(document_count, documents, followers, spellings, starts)


def _damaged() -> IntegrityError:
    return IntegrityError("A segment's vocabulary is damaged. Run `p3 check --repair`.")
