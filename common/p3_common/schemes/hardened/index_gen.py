"""IndexGen: encrypt the locations, and cut the lists into sealed blocks sorted by label.

Labels are fixed first. Points are then computed in the order in which they are stored, so the
index is never held whole, and its first pieces can travel while the rest are being made.
"""

import secrets
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from itertools import accumulate, repeat
from operator import mul

import numpy as np
from py_arkworks_bls12381 import Scalar

from p3_common.errors import LimitError
from p3_common.kernel import Kernel
from p3_common.kernel.interface import BLOCK_BYTES, SALT_BYTES
from p3_common.schemes.corpus import Corpus
from p3_common.schemes.hardened.inversion import CELL, InvertedLists, bounds_of, invert
from p3_common.schemes.hardened.keys import SegmentKeys, pack_scalars
from p3_common.schemes.hardened.layout import (
    CELLS_PER_BLOCK,
    LABEL_BYTES,
    Header,
    Integers,
    padded_block_count,
    u32,
)

_MAX_WORDS = 64_000_000  # Keeps every offset within a list, and every location, in 32 bits.
_WIDE_TABLE_WORDS = 200_000  # From here on, the kernel's wide table repays building it.
_BLOCKS_PER_PIECE = 4096
_PIECES_AHEAD = 2
_ALPHA_SPLIT = 4096
_BLOCK = np.dtype((np.void, BLOCK_BYTES))


def index_gen(kernel: Kernel, keys: SegmentKeys, corpus: Corpus, link_mask: int) -> Iterator[bytes]:
    if len(corpus.word_ids) > _MAX_WORDS:
        raise LimitError(f"A segment holds at most {_MAX_WORDS:,} words. Lower the segment size.")
    word_keys = [keys.word_keys(word) for word in corpus.vocabulary]
    lists = invert(kernel, corpus, word_keys, link_mask)
    plan = _plan_blocks(kernel, lists, b"".join([each.list_key for each in word_keys]))
    del word_keys

    header = Header(link_mask, corpus.documents, len(plan.order), plan.salt)
    yield header.encode(plan.labels) + plan.labels

    encrypt = _LocationCipher(kernel, keys, corpus)

    def piece(start: int) -> bytes:
        rows = plan.order[start : start + _BLOCKS_PER_PIECE]
        is_real = rows < len(plan.blocks)
        real = plan.blocks[rows[is_real]]
        sealed = kernel.seal_blocks(plan.seal_keys, u32(real), _payloads(lists, real, encrypt))
        filler = secrets.token_bytes(BLOCK_BYTES * (len(rows) - len(real)))
        stored = np.empty(len(rows), _BLOCK)
        stored[is_real] = np.frombuffer(sealed, _BLOCK)
        stored[~is_real] = np.frombuffer(filler, _BLOCK)
        return stored.tobytes()

    yield from _made_ahead(piece, range(0, header.blocks, _BLOCKS_PER_PIECE))


def _made_ahead(make: Callable[[int], bytes], starts: range) -> Iterator[bytes]:
    """Overlap the pieces, so that the cores stay busy while Python lays one out or sends it."""
    if len(starts) == 1:
        yield make(starts[0])
        return
    with ThreadPoolExecutor(_PIECES_AHEAD, "p3-index") as pool:
        pending: deque[Future[bytes]] = deque()
        for start in starts:
            pending.append(pool.submit(make, start))
            if len(pending) > _PIECES_AHEAD:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


@dataclass(frozen=True, repr=False)
class _Plan:
    salt: bytes
    """New in each index, so that building a segment twice repeats no label or nonce."""
    seal_keys: bytes
    blocks: Integers
    """(word, block number) of each real block."""
    labels: bytes
    order: Integers
    """For each label, its row of `blocks`. A number past the last row means a random block."""


def _plan_blocks(kernel: Kernel, lists: InvertedLists, list_keys: bytes) -> _Plan:
    cells = np.diff(lists.head_bounds) + np.diff(lists.occurrence_bounds)
    sizes = -(-cells // CELLS_PER_BLOCK)
    words = np.repeat(np.arange(len(sizes)), sizes)
    blocks = np.column_stack((words, np.arange(len(words)) - bounds_of(sizes)[words]))
    fillers = padded_block_count(len(blocks)) - len(blocks)
    while True:
        salt = secrets.token_bytes(SALT_BYTES)
        label_keys, seal_keys = kernel.block_keys(list_keys, salt)
        real = kernel.block_labels(label_keys, u32(blocks))
        labels = np.frombuffer(real + secrets.token_bytes(LABEL_BYTES * fillers), "<u8")
        order = labels.argsort()
        labels = labels[order]
        # Two labels collide in about one large segment in 10^8. Another salt parts them.
        if (labels[1:] != labels[:-1]).all():
            return _Plan(salt, seal_keys, blocks, labels.tobytes(), order)


class _LocationCipher:
    """c = g1 ^ (t_d · α^l / x_w)."""

    def __init__(self, kernel: Kernel, keys: SegmentKeys, corpus: Corpus) -> None:
        self._kernel = kernel
        self._wide_table = len(corpus.word_ids) >= _WIDE_TABLE_WORDS
        self._t = pack_scalars(map(keys.document_scalar, range(corpus.documents)))
        self._x_inverse = pack_scalars(map(keys.word_scalar_inverse, corpus.vocabulary))
        # α^l is the product of two table entries, so the tables stay small for any l.
        alpha, last = keys.alpha(), int(corpus.locations.max(initial=0))
        self._alpha_low = _powers(alpha, min(last, _ALPHA_SPLIT - 1))
        self._alpha_high = _powers(alpha.pow(Scalar(_ALPHA_SPLIT)), last // _ALPHA_SPLIT)

    def __call__(self, lists: InvertedLists, words: Integers, occurrences: Integers) -> bytes:
        locations = lists.locations[occurrences]
        factors = [
            (self._t, u32(lists.documents[occurrences])),
            (self._alpha_high, u32(locations // _ALPHA_SPLIT)),
            (self._alpha_low, u32(locations % _ALPHA_SPLIT)),
            (self._x_inverse, u32(words)),
        ]
        return self._kernel.g1_powers(factors, self._wide_table)


def _powers(base: Scalar, highest: int) -> bytes:
    return pack_scalars(accumulate(repeat(base, highest), mul, initial=Scalar(1)))


def _payloads(lists: InvertedLists, blocks: Integers, encrypt: _LocationCipher) -> bytes:
    """The cells of these blocks: the list's head, then its points, then zeros."""
    words, numbers = blocks[:, :1], blocks[:, 1:]
    head_start, head_end = lists.head_bounds[words], lists.head_bounds[words + 1]
    in_heads = head_start + numbers * CELLS_PER_BLOCK + np.arange(CELLS_PER_BLOCK)
    occurrences = in_heads - head_end + lists.occurrence_bounds[words]
    is_head = in_heads < head_end
    is_point = ~is_head & (occurrences < lists.occurrence_bounds[words + 1])

    cells = np.zeros(is_head.shape, CELL)
    cells[is_head] = lists.heads[in_heads[is_head]]
    points = encrypt(lists, np.broadcast_to(words, cells.shape)[is_point], occurrences[is_point])
    cells[is_point] = np.frombuffer(points, CELL)
    return cells.tobytes()
