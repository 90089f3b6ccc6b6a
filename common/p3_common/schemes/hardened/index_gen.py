"""IndexGen: give each occurrence a secret slot, then write the tables and the points.

One table is held at a time, and points are computed in the order in which they are stored. So
the index is never held whole, and its first pieces can travel while the rest are being made.
"""

import secrets
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import chain
from typing import TypeVar

import numpy as np

from p3_common.errors import LimitError
from p3_common.kernel import Kernel
from p3_common.kernel.interface import KEY_BYTES, ORDER, Table, bits_below
from p3_common.schemes.corpus import Corpus
from p3_common.schemes.hardened.keys import SegmentKeys, key_stream, pack_scalars, powers
from p3_common.schemes.hardened.layout import SALT_BYTES, Layout, Numbers, slot_count, u32
from p3_common.schemes.hardened.tree import with_tree

# These two keep a document's number and four slots within one block of AES.
_MAX_WORDS = 64_000_000
_MAX_DOCUMENTS = 1 << 24

# The kernel's wide table repays building it once a process has made this many points.
_WIDE_TABLE_POINTS = 200_000
_points_made = 0
_POINTS_PER_PIECE = 1 << 15
_EARLY_PIECES = 80
_ALPHA_SPLIT = 4096

_Job = TypeVar("_Job")


def index_gen(
    kernel: Kernel, keys: SegmentKeys, corpus: Corpus, most_check_bits: int
) -> Iterator[bytes]:
    if len(corpus.word_ids) > _MAX_WORDS or corpus.documents > _MAX_DOCUMENTS:
        raise LimitError(
            f"A segment holds at most {_MAX_WORDS:,} words and {_MAX_DOCUMENTS:,} documents. "
            "Lower the segment size."
        )
    salt = int.from_bytes(secrets.token_bytes(SALT_BYTES), "little")
    layout = Layout(corpus.documents, slot_count(len(corpus.word_ids)), most_check_bits, salt)
    top = yield from with_tree(kernel, _leaves(kernel, keys, corpus, layout))
    yield layout.ending(top)


def _leaves(kernel: Kernel, keys: SegmentKeys, corpus: Corpus, layout: Layout) -> Iterator[bytes]:
    words = len(corpus.word_ids)
    # The occurrence in each slot. Numbers past the last occurrence are the fill.
    occupants = _secret_order(layout.slots)
    occurrences = _occurrences(corpus, occupants)
    tokens = keys.packed_tokens(kernel, corpus.vocabulary)

    def table(shape: Table) -> bytes:
        seeds = secrets.token_bytes(2 * KEY_BYTES)
        return kernel.build_table(shape, keys.piece_secret, tokens, occurrences, seeds)

    encrypt = _LocationCipher(kernel, keys, corpus, layout.slots)
    rows = np.frombuffer(occurrences, "<u4").reshape(words, 4)

    def points(start: int) -> bytes:
        return encrypt(rows, occupants[start : start + _POINTS_PER_PIECE])

    starts = range(0, layout.slots, _POINTS_PER_PIECE)
    if layout.slots <= _POINTS_PER_PIECE:
        yield from chain(map(table, layout.tables), map(points, starts))
        return
    # A table has steps that use one core, so the first points are made beside the tables.
    beside = ThreadPoolExecutor(1, "p3-points")
    try:
        early = beside.map(points, starts[:_EARLY_PIECES])
        yield from _made_ahead(table, layout.tables, threads=1)
        yield from early
    finally:
        beside.shutdown(cancel_futures=True)
    yield from _made_ahead(points, starts[_EARLY_PIECES:], threads=2)


def _secret_order(count: int) -> Numbers:
    """A uniform permutation: a plain sort of (random bits, number), which numpy vectorises."""
    number_bits = np.uint64(bits_below(count))
    # The OS gives only the key of the stream, being itself too slow for this many bytes.
    tagged = np.frombuffer(key_stream(secrets.token_bytes(KEY_BYTES), 8 * count), "<u8")
    tagged = tagged << number_bits | np.arange(count, dtype=np.uint64)
    tagged.sort()
    drawn = tagged >> number_bits
    order: Numbers = (tagged ^ drawn << number_bits).astype(np.uint32)
    ties = np.flatnonzero(drawn[1:] == drawn[:-1])
    if len(ties):  # These stand in the order of the text, so they are drawn again.
        tied = np.union1d(ties, ties + 1)
        order[tied] = order[tied[_secret_order(len(tied))]]
    return order


def _occurrences(corpus: Corpus, occupants: Numbers) -> bytes:
    """(word, document, location, slot) of each."""
    slots = np.empty_like(occupants)
    slots[occupants] = np.arange(len(occupants), dtype=np.uint32)
    documents = np.repeat(np.arange(corpus.documents, dtype=np.uint32), np.diff(corpus.starts))
    columns = corpus.word_ids, documents, corpus.locations, slots[: len(documents)]
    return u32(np.column_stack(columns))


def _made_ahead(
    make: Callable[[_Job], bytes], jobs: Sequence[_Job], threads: int
) -> Iterator[bytes]:
    """Overlap the jobs, so that the cores stay busy while Python lays one out or sends it."""
    with ThreadPoolExecutor(threads, "p3-index") as pool:
        pending: deque[Future[bytes]] = deque()
        for job in jobs:
            pending.append(pool.submit(make, job))
            if len(pending) > threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


class _LocationCipher:
    """c = g1 ^ (t_d · α^l / x_w). A point of the fill has a factor of its own in place of t_d."""

    def __init__(self, kernel: Kernel, keys: SegmentKeys, corpus: Corpus, slots: int) -> None:
        self._kernel = kernel
        self._documents = corpus.documents
        self._wide_table = _count_points(slots) >= _WIDE_TABLE_POINTS
        self._t = keys.document_scalars(kernel, corpus.documents)
        self._t += keys.fill_scalars(kernel, slots - len(corpus.word_ids))
        self._x_inverse = keys.packed_scalar_inverses(kernel, corpus.vocabulary)
        self._x_inverse += pack_scalars([1])
        self._no_word = len(corpus.vocabulary)
        # α^l is the product of two table entries, so the tables stay small for any l.
        last = int(corpus.locations.max(initial=0))
        self._alpha_low = pack_scalars(powers(keys.alpha, min(last, _ALPHA_SPLIT - 1)))
        stride = pow(keys.alpha, _ALPHA_SPLIT, ORDER)
        self._alpha_high = pack_scalars(powers(stride, last // _ALPHA_SPLIT))

    def __call__(self, occurrences: Numbers, occupants: Numbers) -> bytes:
        is_fill = occupants >= len(occurrences)
        rows = np.zeros((len(occupants), 4), np.uint32)
        rows[~is_fill] = occurrences.take(occupants[~is_fill], axis=0)
        words, documents, locations, _ = rows.T
        words[is_fill] = self._no_word
        documents[is_fill] = occupants[is_fill] - len(occurrences) + self._documents
        factors = [
            (self._t, u32(documents)),
            (self._alpha_high, u32(locations // _ALPHA_SPLIT)),
            (self._alpha_low, u32(locations % _ALPHA_SPLIT)),
            (self._x_inverse, u32(words)),
        ]
        return self._kernel.g1_powers(factors, self._wide_table)


def _count_points(count: int) -> int:
    global _points_made
    _points_made += count
    return _points_made
