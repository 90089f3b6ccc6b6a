"""Making links, and walking them to propose occurrences of a phrase."""

import struct
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby, islice
from typing import NamedTuple

from p3_common.kernel.interface import KEY_BYTES, LINK_BYTES, Verdict
from p3_common.kernel.portable.packed import block_cipher, integers, record, rows

_Links = list[tuple[int, ...]]


class _Chain(NamedTuple):
    occurrences: tuple[int, ...]
    doubtful: bool


def link_key(link_seed: bytes, list_key: bytes) -> bytes:
    if len(list_key) != KEY_BYTES:
        raise ValueError("a key has the wrong length")
    return block_cipher(link_seed)(list_key)


def link_values(link_seeds: bytes, list_keys: bytes, pairs: bytes) -> bytes:
    values: list[bytes] = []
    for (v, w), places in groupby(rows(pairs, "<4I"), lambda pair: pair[:2]):
        key = link_key(record(link_seeds, KEY_BYTES, v), record(list_keys, KEY_BYTES, w))
        prf = block_cipher(key)
        values += (prf(struct.pack("<2I8x", d, j))[:LINK_BYTES] for _, _, d, j in places)
    return b"".join(values)


def walk_links(key: bytes, document: int, left: bytes, right: bytes, mask: int) -> bytes:
    pairs = _walk(key, document, rows(left, "<2H"), rows(right, "<2H"), mask)
    return b"".join(struct.pack("<2H", *pair) for pair in pairs)


def propose(
    keys: Sequence[bytes],
    documents: bytes,
    counts: Sequence[bytes],
    links: Sequence[bytes],
    mask: int,
) -> bytes:
    numbers = integers(documents)
    sizes = [integers(each) for each in counts]
    if not len(keys) + 1 == len(counts) == len(links) or any(
        len(of_word) != len(numbers) or sum(of_word) * LINK_BYTES != len(packed)
        for of_word, packed in zip(sizes, links, strict=True)
    ):
        raise ValueError("the arguments differ in length")
    unread = [struct.iter_unpack("<2H", packed) for packed in links]
    proposals: list[int] = []
    for document, *in_document in zip(numbers, *sizes, strict=True):
        words = [list(islice(each, size)) for each, size in zip(unread, in_document, strict=True)]
        chain = min(_chains(keys, document, words, mask), key=lambda c: c.doubtful, default=None)
        if chain is None:
            proposals += [Verdict.ABSENT, *[0] * len(words)]
        else:
            verdict = Verdict.DOUBTFUL if chain.doubtful else Verdict.LIKELY
            proposals += [verdict, *chain.occurrences]
    return struct.pack(f"<{len(proposals)}I", *proposals)


def _walk(
    key: bytes, document: int, left: _Links, right: _Links, mask: int
) -> Iterator[tuple[int, int]]:
    prf = block_cipher(key)
    outs = {out for out, _ in left}
    ins = {in_ for _, in_ in right}
    for j in range(min(len(left), len(right))):
        out, in_ = struct.unpack_from("<2H", prf(struct.pack("<2I8x", document, j)))
        if out & mask not in outs or in_ & mask not in ins:
            return
        yield out & mask, in_ & mask


def _chains(keys: Sequence[bytes], document: int, words: list[_Links], mask: int) -> list[_Chain]:
    """One chain to each occurrence of the last word that links can reach."""
    chains = [_Chain((occurrence,), False) for occurrence in range(len(words[0]))]
    for key, left, right in zip(keys, words, words[1:], strict=False):
        outs = Counter(out for out, _ in left)
        ins = Counter(in_ for _, in_ in right)
        leaving = {left[chain.occurrences[-1]][0]: chain for chain in reversed(chains)}
        arriving: dict[int, _Chain] = {}
        for out, in_ in _walk(key, document, left, right, mask):
            if out in leaving and in_ not in arriving:
                chain = leaving[out]
                doubtful = chain.doubtful or outs[out] > 1 or ins[in_] > 1
                arriving[in_] = _Chain(chain.occurrences, doubtful)
        chains = [
            _Chain((*arriving[in_].occurrences, occurrence), arriving[in_].doubtful)
            for occurrence, (_, in_) in enumerate(right)
            if in_ in arriving
        ]
    return chains
