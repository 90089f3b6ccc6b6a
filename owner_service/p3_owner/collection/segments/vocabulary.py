"""A segment's distinct words, the documents that hold each, and the words that follow each.

The encoding is the header, four counts, two `Lists` and then the words, sorted by their UTF-8 and
each ended by a line feed. All numbers are little-endian. Padding may follow.
"""

import struct
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from p3_common.errors import IntegrityError
from p3_common.formats.framing import Format
from p3_common.schemes.corpus import Corpus
from p3_owner.collection.words.arrays import Numbers as Numbers

FORMAT = Format("vocabulary", b"P3VW", 1)

_COUNTS = struct.Struct("<4I")
"""Documents, words, entries in the lists of documents, and entries in those of followers."""
_START = np.dtype("<u4")
_END_OF_WORD = b"\n"


class Lists(NamedTuple):
    """One rising list of numbers for each word, and never a number twice in it."""

    starts: Numbers
    """Word w owns the entries from starts[w] up to starts[w + 1]."""
    entries: Numbers


@dataclass(frozen=True, repr=False)
class Vocabulary:
    document_count: int
    documents: Lists
    followers: Lists
    spellings: bytes
    counts: Numbers | None = None
    """For each entry of `documents`, how often it holds the word. The encoding leaves them out."""


def of(corpus: Corpus) -> Vocabulary:
    count = len(corpus.vocabulary)
    order = sorted(range(count), key=corpus.vocabulary.__getitem__)
    numbers = np.empty(count, np.uint32)
    numbers[order] = np.arange(count)
    words = numbers[corpus.word_ids]

    owners = np.repeat(np.arange(corpus.documents, dtype=np.uint32), np.diff(corpus.starts))
    documents, firsts = _lists(words, owners, count, corpus.documents)
    counts = np.diff(firsts, append=len(words)).astype(np.uint32)
    adjacent = corpus.locations[1:] == corpus.locations[:-1] + 1
    followers, _ = _lists(words[:-1][adjacent], words[1:][adjacent], count, count)
    spellings = _END_OF_WORD.join([*map(corpus.vocabulary.__getitem__, order), b""])
    return Vocabulary(corpus.documents, documents, followers, spellings, counts)


def _lists(words: Numbers, numbers: Numbers, count: int, bound: int) -> tuple[Lists, Numbers]:
    """Also where each entry's run begins among the sorted pairs."""
    bits = bound.bit_length()
    # Narrow keys sort twice as fast.
    kind: Any = np.uint32 if count.bit_length() + bits <= 32 else np.uint64
    keys = words.astype(kind)
    keys <<= kind(bits)
    keys |= numbers.astype(np.uint32, copy=False)
    keys.sort()
    is_new = np.ones(len(keys), bool)
    np.not_equal(keys[1:], keys[:-1], out=is_new[1:])
    keys = keys[firsts := np.flatnonzero(is_new)]
    starts = np.searchsorted(keys, np.arange(count + 1, dtype=kind) << kind(bits))
    keys &= kind((1 << bits) - 1)
    return Lists(starts.astype(_START), keys.astype(_entry_type(bound))), firsts


def _entry_type(bound: int) -> np.dtype[Any]:
    return np.dtype("<u2" if bound <= 1 << 16 else "<u4")


def encode(words: Vocabulary) -> bytes:
    documents, followers = words.documents, words.followers
    sizes = len(documents.starts) - 1, len(documents.entries), len(followers.entries)
    arrays = (array.tobytes() for array in (*documents, *followers))
    counts = _COUNTS.pack(words.document_count, *sizes)
    return b"".join((FORMAT.header, counts, *arrays, words.spellings))


def decode(data: bytes) -> Vocabulary:
    """Of bytes that were authenticated when they were unsealed."""
    FORMAT.body(data[: len(FORMAT.header)])  # Checks the header, without a copy of the rest.
    position = len(FORMAT.header) + _COUNTS.size

    def take(kind: np.dtype[Any], length: int) -> Numbers:
        nonlocal position
        start, position = position, position + kind.itemsize * length
        return np.frombuffer(data, kind, length, start)

    try:
        document_count, count, held, pairs = _COUNTS.unpack_from(data, len(FORMAT.header))
        documents = Lists(take(_START, count + 1), take(_entry_type(document_count), held))
        followers = Lists(take(_START, count + 1), take(_entry_type(count), pairs))
    except (struct.error, ValueError):
        raise _damaged() from None
    spellings = data[position : data.rfind(_END_OF_WORD, position) + 1]
    if spellings.count(_END_OF_WORD) != count:
        raise _damaged()
    return Vocabulary(document_count, documents, followers, spellings)


def _damaged() -> IntegrityError:
    return IntegrityError("A segment's vocabulary is damaged. Run `p3 check --repair`.")
