"""Arrays and lists of numbers in sections, of which a read takes only the pages that it needs."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

Numbers = NDArray[np.integer[Any]]
Chosen = Numbers | Sequence[int]
"""The numbers of some words."""

_TYPES = {width: np.dtype(f"<u{width}") for width in (1, 2, 4)}
_FEW = 16
"""So many lists are joined faster one by one."""


class Source(Protocol):
    """What an index needs of a `LocalFile`."""

    def sizes(self) -> dict[str, int]: ...
    def size(self, name: str) -> int: ...
    def read(self, name: str) -> bytes: ...
    def read_part(self, name: str, start: int, stop: int) -> bytes: ...
    def derived(self, name: str, make: Callable[[], bytes]) -> bytes: ...


def width_for(bound: int) -> int:
    """The bytes that each number takes, if none is above this one."""
    return max(1, (bound.bit_length() + 7) // 8)


def pack(values: Numbers, width: int) -> bytes:
    if width in _TYPES:
        return values.astype(_TYPES[width], copy=False).tobytes()
    wide = values.astype("<u4", copy=False)
    packed = np.empty(len(values), [("low", "<u2"), ("high", "u1")])
    packed["low"], packed["high"] = wide, wide >> 16
    return packed.tobytes()


class Array:
    """What it gives is unsigned, narrow and maybe read-only: widen it before any arithmetic."""

    def __init__(self, source: Source, name: str, width: int) -> None:
        self._source, self._name, self._width = source, name, width

    def between(self, start: int, stop: int) -> Numbers:
        view = self._view(start, stop)
        return view & 0xFFFFFF if self._width == 3 else view

    def take(self, places: Numbers) -> Numbers:
        low, high = (int(places.min()), int(places.max()) + 1) if len(places) else (0, 0)
        taken = self._view(low, high)[places - low]
        return taken & 0xFFFFFF if self._width == 3 else taken

    def _view(self, start: int, stop: int) -> Numbers:
        width = self._width
        data = self._source.read_part(self._name, start * width, stop * width)
        if width == 3:
            return np.ndarray(len(data) // 3, "<u4", data + b"\0", strides=(3,))
        return np.frombuffer(data, _TYPES[width])


class Spans:
    """Where the lists of some words lie among all entries."""

    def __init__(self, lists: "Lists", words: Chosen) -> None:
        self._runs: list[tuple[int, int]] = []
        self.lengths: Numbers
        if isinstance(words, range) and len(words) > 1:
            bounds = lists.starts.between(words.start, words.stop + 1).astype(np.int64)
            self._runs, self.lengths = [(int(bounds[0]), int(bounds[-1]))], np.diff(bounds)
        elif len(words) <= _FEW:
            self._runs = [lists.bounds(int(word)) for word in words] or [(0, 0)]
            self.lengths = np.array([b - a for a, b in self._runs[: len(words)]], np.int64)
        else:
            numbers = np.asarray(words, np.int64)
            bounds = lists.starts.take(np.stack((numbers, numbers + 1))).astype(np.int64)
            self._starts, self.lengths = bounds[0], bounds[1] - bounds[0]

    def places(self) -> Numbers:
        """For each entry, its word's place among those that were chosen."""
        return np.arange(len(self.lengths)).repeat(self.lengths)

    def read(self, array: Array) -> Numbers:
        if len(self._runs) == 1:
            return array.between(*self._runs[0])
        if self._runs:
            return np.concatenate([array.between(*run) for run in self._runs])
        shifts = (self._starts - (np.cumsum(self.lengths) - self.lengths)).repeat(self.lengths)
        return array.take(np.arange(len(shifts)) + shifts)


class Lists:
    """One rising list of numbers for each word, and never a number twice in it."""

    def __init__(self, source: Source, name: str, bound: int) -> None:
        self._source, self._starts_name = source, f"{name}/starts"
        self.starts = Array(source, self._starts_name, 4)
        """Word w owns the entries from starts[w] up to starts[w + 1]."""
        self.entries = Array(source, name, width_for(bound))

    @staticmethod
    def sections(name: str, starts: Numbers, entries: Numbers, bound: int) -> dict[str, bytes]:
        return {f"{name}/starts": pack(starts, 4), name: pack(entries, width_for(bound))}

    def bounds(self, word: int) -> tuple[int, int]:
        both = self._source.read_part(self._starts_name, 4 * word, 4 * word + 8)
        stop, start = divmod(int.from_bytes(both, "little"), 1 << 32)
        return start, stop

    def of(self, word: int) -> Numbers:
        return self.entries.between(*self.bounds(word))

    def of_each(self, words: Chosen) -> tuple[Numbers, Numbers]:
        """These words' lists, joined, and for each entry its word's place in `words`."""
        spans = Spans(self, words)
        return spans.read(self.entries), spans.places()
