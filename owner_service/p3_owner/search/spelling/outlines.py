"""A few bytes for each word, which rule out nearly all words as typing slips of another."""

from collections.abc import Iterable
from functools import reduce
from operator import or_
from typing import Any

import numpy as np
from numpy.typing import NDArray

_Codes = Any
"""A code point, or an array of them."""

_KEEPS_AN_END = 5
"""In a word this long, one slip leaves the first two characters or the last two as they are."""


class Outlines:
    def __init__(self, table: bytes) -> None:
        count = len(table) // 12
        self._lengths = np.frombuffer(table, np.int32, count)
        self._characters = np.frombuffer(table, np.uint32, count, 4 * count)
        self._heads, self._tails = np.frombuffer(table, np.uint16, offset=8 * count).reshape(
            2, count
        )

    @staticmethod
    def encode(batches: Iterable[list[str]]) -> bytes:
        columns = zip(*map(_outlines, batches), strict=True)
        return b"".join(np.concatenate(column).tobytes() for column in columns)

    def close_to(self, word: str, slips: int) -> list[int]:
        """Every word that is within so many slips, and a few more."""
        codes = list(map(ord, word))
        if slips == 1 and len(word) >= _KEEPS_AN_END:
            head, tail = _pair(codes[0], codes[1]), _pair(codes[-2], codes[-1])
            (close,) = ((self._heads == head) | (self._tails == tail)).nonzero()
            close = close[np.abs(self._lengths[close] - len(word)) <= slips]
        else:
            (close,) = (np.abs(self._lengths - len(word)) <= slips).nonzero()
        # A slip brings in at most one new character, and loses at most one.
        ours, theirs = np.uint32(reduce(or_, map(_bit, codes))), self._characters[close]
        changed = np.maximum(np.bitwise_count(theirs & ~ours), np.bitwise_count(ours & ~theirs))
        numbers: list[int] = close[changed <= slips].tolist()
        return numbers


def _outlines(words: list[str]) -> tuple[NDArray[Any], ...]:
    """Each word's length, its set of characters in 32 bits, and its first and last two in 16."""
    lengths = np.fromiter(map(len, words), np.int32, len(words))
    codes = np.frombuffer("".join(words).encode("utf-32-le"), "<u4")
    last = np.cumsum(lengths) - 1
    first = last - lengths + 1
    return (
        lengths,
        np.bitwise_or.reduceat(_bit(codes), first).astype(np.uint32),
        _pair(codes[first], codes[np.minimum(first + 1, last)]).astype(np.uint16),
        _pair(codes[np.maximum(last - 1, first)], codes[last]).astype(np.uint16),
    )


def _bit(code: _Codes) -> _Codes:
    return 1 << (code & 31)


def _pair(first: _Codes, second: _Codes) -> _Codes:
    return (first << 8 ^ second) & 0xFFFF
