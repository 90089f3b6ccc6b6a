"""The first half of IndexGen: inverted lists with their links, still in the clear."""

import secrets
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes
from numpy.typing import NDArray

from p3_common.kernel import Kernel
from p3_common.kernel.interface import G1_BYTES, KEY_BYTES, LINK_BYTES
from p3_common.schemes.corpus import Corpus
from p3_common.schemes.hardened.keys import WordKeys
from p3_common.schemes.hardened.layout import Integers, head_cells, links_offset, u32

CELL = np.dtype((np.void, G1_BYTES))

_Numbers = NDArray[np.uint32]
_PAIRS_PER_CALL = 1 << 18


@dataclass(frozen=True, repr=False)
class InvertedLists:
    """Occurrences are ordered by word, then by document, then at random."""

    documents: _Numbers
    locations: _Numbers
    occurrence_bounds: Integers
    """Word w owns the occurrences from occurrence_bounds[w] up to occurrence_bounds[w + 1]."""
    heads: NDArray[np.void]
    """The cells that come before the points, of all lists."""
    head_bounds: Integers


def invert(
    kernel: Kernel, corpus: Corpus, word_keys: Sequence[WordKeys], link_mask: int
) -> InvertedLists:
    documents = np.repeat(np.arange(corpus.documents, dtype=np.uint32), np.diff(corpus.starts))
    order = _shuffle_within(documents)
    order = order[_stable_order(corpus.word_ids[order])]
    links = _links(kernel, corpus, documents, order, word_keys) & np.uint16(link_mask)
    documents = documents[order]
    words = corpus.word_ids[order]
    bounds = words.searchsorted(np.arange(len(word_keys) + 1, dtype=np.uint32))
    heads, head_bounds = _heads(words, documents, links.view("<u4").ravel()[order], bounds)
    return InvertedLists(documents, corpus.locations[order], bounds, heads, head_bounds)


def bounds_of(sizes: Integers) -> Integers:
    """Where consecutive groups of these sizes start, and where the last one ends."""
    return np.concatenate(([0], sizes.cumsum()))


def _links(
    kernel: Kernel,
    corpus: Corpus,
    documents: _Numbers,
    order: _Numbers,
    word_keys: Sequence[WordKeys],
) -> NDArray[np.uint16]:
    """(out, in) for each occurrence of the corpus. A side with no neighbour stays random."""
    words = corpus.word_ids
    links = np.frombuffer(_random_bytes(LINK_BYTES * len(words)), "<u2").reshape(-1, 2).copy()
    # A document starts at location 0 and a field after a jump, so neither follows anything.
    is_followed = np.append(corpus.locations[1:] == corpus.locations[:-1] + 1, False)

    # Grouping by (w, v, d) keeps the lists' random order, which so becomes the order of j.
    left = order[is_followed[order]]
    left = left[_stable_order(words[left + 1])]
    v, w, d = words[left], words[left + 1], documents[left]
    j = np.arange(len(left), dtype=np.uint32)
    j -= np.maximum.accumulate(j * _starts_group(v, w, d))

    link_seeds = b"".join([keys.link_seed for keys in word_keys])
    list_keys = b"".join([keys.list_key for keys in word_keys])
    for start in range(0, len(left), _PAIRS_PER_CALL):
        part = slice(start, start + _PAIRS_PER_CALL)
        pairs = u32(np.column_stack((v[part], w[part], d[part], j[part])))
        values = np.frombuffer(kernel.link_values(link_seeds, list_keys, pairs), "<u2")
        links[left[part], 0] = values[0::2]
        links[left[part] + 1, 1] = values[1::2]
    return links


def _heads(
    words: _Numbers, documents: _Numbers, links: _Numbers, occurrence_bounds: Integers
) -> tuple[NDArray[np.void], Integers]:
    """Lay out the head of every list, as the layout module shows it."""
    entries = np.flatnonzero(_starts_group(words, documents))
    entry_bounds = entries.searchsorted(occurrence_bounds)
    document_counts, occurrence_counts = np.diff(entry_bounds), np.diff(occurrence_bounds)
    head_bounds = bounds_of(head_cells(document_counts, occurrence_counts))

    heads = np.zeros(head_bounds[-1], CELL)
    values = heads.view("<u4")
    starts = head_bounds[:-1] * (G1_BYTES // 4)
    ends = np.append(entries, len(words))[1:] - occurrence_bounds[words[entries]]
    values[starts] = document_counts
    values[_spread(starts + 1, document_counts)] = documents[entries]
    values[_spread(starts + 2 + document_counts, document_counts)] = ends
    values[_spread(starts + links_offset(document_counts) // 4, occurrence_counts)] = links
    return heads, head_bounds


def _spread(starts: Integers, sizes: Integers) -> Integers:
    """The ranges of these starts and sizes, joined."""
    places = np.repeat(starts - bounds_of(sizes)[:-1], sizes)
    places += np.arange(len(places), dtype=np.uint32)
    return places


def _starts_group(*columns: _Numbers) -> NDArray[np.bool_]:
    starts = np.zeros(len(columns[0]), np.bool_)
    starts[:1] = True
    for column in columns:
        starts[1:] |= column[1:] != column[:-1]
    return starts


def _stable_order(keys: _Numbers) -> _Numbers:
    """A stable argsort, done as a plain sort of (key, place), which numpy vectorises."""
    tagged = keys.astype(np.uint64)
    tagged <<= np.uint64(32)
    tagged |= np.arange(len(keys), dtype=np.uint32)
    tagged.sort()
    return tagged.astype(np.uint32)


def _shuffle_within(documents: _Numbers) -> _Numbers:
    """A secret order that keeps documents in sequence, and each one's occurrences together."""
    document_bits = np.uint64(int(documents.max(initial=1)).bit_length())
    keys = np.frombuffer(_random_bytes(8 * len(documents)), np.uint64) >> document_bits
    keys |= documents.astype(np.uint64) << (np.uint64(64) - document_bits)
    return keys.argsort().astype(np.uint32)


def _random_bytes(size: int) -> bytes:
    """An AES-CTR stream under a key from the OS, which is itself too slow for this many bytes."""
    cipher = Cipher(algorithms.AES256(secrets.token_bytes(KEY_BYTES)), modes.CTR(bytes(16)))
    return cipher.encryptor().update(bytes(size))
