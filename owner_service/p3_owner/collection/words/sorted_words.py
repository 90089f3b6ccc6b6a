"""Distinct words in the order of their UTF-8. A word's number is its place, so a prefix is a range.

One section has the words, each between line feeds. Another has the offset and the first word of
each block of them, so that a lookup reads one block.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from p3_owner.collection.words.arrays import Source, pack

_BLOCK = 64
_END = b"\n"


class SortedWords:
    def __init__(self, source: Source, name: str) -> None:
        self.source, self.name = source, name
        self._words, self._blocks = f"{name}/words", f"{name}/blocks"

    @staticmethod
    def word_sections(name: str, spellings: bytes, documents: int) -> dict[str, bytes]:
        """Of sorted words, each ended by a line feed."""
        text = _END + spellings
        ends = np.flatnonzero(np.frombuffer(text, np.uint8) == ord(_END))
        offsets = ends[:-1:_BLOCK]
        bounds = zip(offsets.tolist(), ends[1::_BLOCK].tolist(), strict=True)
        heads = [text[start + 1 : stop] for start, stop in bounds]
        head_starts = np.cumsum([8 * len(heads) + 8, *map(len, heads)])
        table = pack(np.concatenate((head_starts, offsets, ends[-1:])), 4)
        return {
            f"{name}/shape": pack(np.array([len(ends) - 1, documents]), 4),
            f"{name}/blocks": b"".join((table, *heads)),
            f"{name}/words": text,
        }

    @cached_property
    def _shape(self) -> list[int]:
        shape: list[int] = np.frombuffer(self.source.read(f"{self.name}/shape"), "<u4").tolist()
        return shape

    def __len__(self) -> int:
        return self._shape[0]

    @property
    def document_count(self) -> int:
        return self._shape[1]

    def find(self, word: str) -> int | None:
        encoded = _encoded(word)
        first, block = self._block_for(encoded)
        position = block.find(_END + encoded + _END)
        return None if position < 0 else first + block.count(_END, 0, position)

    def starting_with(self, prefix: str) -> range:
        encoded = _encoded(prefix)
        return range(self._first_from(encoded), self._first_from(encoded + b"\xff"))

    def ending_with(self, suffix: str) -> list[int]:
        return self._holding(_encoded(suffix) + _END) if suffix else list(range(len(self)))

    def containing(self, part: str) -> list[int]:
        return self._holding(_encoded(part)) if part else list(range(len(self)))

    def word(self, number: int) -> str:
        return self.spelt((number,))[0]

    def spelt(self, numbers: Iterable[int]) -> list[str]:
        """It is quickest if they rise."""
        offsets, words, block, last = self._table()[2], [], [b""], -1
        for number in numbers:
            place, within = divmod(int(number), _BLOCK)
            if place != last:
                block, last = self._text(offsets, place, place + 1).split(_END), place
            words.append(block[within + 1].decode())
        return words

    def words(self, start: int = 0, stop: int | None = None) -> list[str]:
        stop = len(self) if stop is None else min(stop, len(self))
        if start >= stop:
            return []
        first = start // _BLOCK
        words = self._text(self._table()[2], first, -(-stop // _BLOCK)).decode().split("\n")
        return words[1 + start % _BLOCK : 1 + stop - first * _BLOCK]

    def _holding(self, needle: bytes) -> list[int]:
        text, offsets = self.source.read(self._words), self._table()[2]
        numbers, end = [], 0
        while (position := text.find(needle, end + 1)) >= 0:
            place = bisect_left(offsets, position) - 1
            numbers.append(place * _BLOCK + text.count(_END, offsets[place] + 1, position))
            end = text.find(_END, position)
        return numbers

    def _first_from(self, encoded: bytes) -> int:
        first, block = self._block_for(encoded)
        return first + bisect_left(block.split(_END)[1:-1], encoded)

    def _block_for(self, encoded: bytes) -> tuple[int, bytes]:
        """The block in which the word would lie, and the number of that block's first."""
        data, heads, offsets = self._table()
        count = len(heads) - 1
        if not count:
            return 0, _END
        place = bisect_right(range(count), encoded, 1, key=lambda k: data[heads[k] : heads[k + 1]])
        return (place - 1) * _BLOCK, self._text(offsets, place - 1, place)

    def _table(self) -> tuple[bytes, Sequence[int], Sequence[int]]:
        data, size = self.source.read(self._blocks), -(-len(self) // _BLOCK) + 1
        numbers = np.frombuffer(data, "<u4", 2 * size).astype(np.uint32, copy=False).data
        return data, numbers[:size], numbers[size:]

    def _text(self, offsets: Sequence[int], first: int, stop: int) -> bytes:
        return self.source.read_part(self._words, offsets[first], offsets[stop] + 1)


def _encoded(word: str) -> bytes:
    """A line feed or a lone surrogate becomes bytes that no word has."""
    return word.encode("utf-8", "surrogatepass").replace(_END, b"\xfe")
