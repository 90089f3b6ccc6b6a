"""Query, step 1: read lists by probing, and keep the entries of the documents that matter.

A list is in the order of its documents, and ends at the first number that has no entry. An entry
here is a row (document, slots…).
"""

import math
import struct
from collections.abc import Generator, Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from p3_common.schemes.base import Work
from p3_common.schemes.hardened.layout import Numbers, u32
from p3_common.schemes.hardened.storage import Storage, entries_of
from p3_common.schemes.hardened.trapdoor import ListKey

Mask = NDArray[np.bool_]
Entries = dict[ListKey, Numbers]
_Probes = Generator[bytes, list[int], None]
"""Yields the numbers to probe next, and is sent the lowest document of each that has an entry."""

# These two bound a search's memory, and the time between its checkpoints.
_PROBES_PER_ROUND = 4096
_ENTRIES_PER_WINDOW = 1 << 16

_STRIDE = 16


def with_entries(storage: Storage, keys: Iterable[ListKey], work: Work) -> set[ListKey]:
    """Those of these lists that have a first entry."""
    distinct, first = list(dict.fromkeys(keys)), _packed(range(1))
    none_wanted = bytes(storage.layout.documents)
    stored: set[ListKey] = set()
    for start in range(0, len(distinct), _PROBES_PER_ROUND):
        work.checkpoint()
        asked = distinct[start : start + _PROBES_PER_ROUND]
        found = storage.probe([(key, first) for key in asked], none_wanted)
        stored.update(key for key, (_, lowest) in zip(asked, found, strict=True) if lowest)
    return stored


def read_once(
    storage: Storage, keys: Iterable[ListKey], among: Mask, work: Work, enough: float = math.inf
) -> tuple[Entries | None, int]:
    """The entries of these `once` lists, or None as soon as one names no wanted document.

    They cover the documents before the number that comes with them. That is all of them, unless a
    list goes on past `enough` entries.
    """
    parts: dict[ListKey, list[bytes]] = {key: [] for key in keys}
    reading, wanted = list(parts), among.tobytes()
    for numbers in _rounds(len(among), len(parts)):
        work.checkpoint()
        packed, end = _packed(numbers), len(among)
        found = storage.probe([(key, packed) for key in reading], wanted)
        for key, (rows, lowest) in zip(list(reading), found, strict=True):
            parts[key].append(rows)
            if len(lowest) < len(numbers) or numbers.stop == len(among):
                if not any(parts[key]):
                    return None, len(among)
                reading.remove(key)
            else:
                end = min(end, lowest[-1])
        if not reading or numbers.stop >= enough:
            return {key: entries_of(key, b"".join(own)) for key, own in parts.items()}, end
    return None, len(among)


def read_more(
    storage: Storage, keys: Iterable[ListKey], wanted: Mask, work: Work
) -> Iterator[tuple[range, Entries]]:
    """The entries of these `more` lists, for one window of documents after another."""
    distinct = dict.fromkeys(keys)
    cursors = [_Cursor(key, wanted, storage.layout.slots, len(distinct)) for key in distinct]
    start, last, marks = 0, int(np.flatnonzero(wanted)[-1]), wanted.tobytes()
    while start <= last:
        end = min(cursor.frontier for cursor in cursors)
        is_full = sum(cursor.held for cursor in cursors) >= _ENTRIES_PER_WINDOW
        if end > last or (is_full and end > start):
            yield range(start, end), {cursor.key: cursor.take(end) for cursor in cursors}
            start = end
            continue
        work.checkpoint()
        behind = [each for each in cursors if each.frontier <= (end if is_full else last)]
        found = storage.probe([(each.key, each.numbers) for each in behind], marks)
        for cursor, (rows, lowest) in zip(behind, found, strict=True):
            cursor.receive(rows, lowest)


def _rounds(longest: int, lists: int) -> Iterator[range]:
    """The numbers to probe together, in each of so many lists. Few are past a list's end."""
    done, most = 0, max(_PROBES_PER_ROUND // lists, 1)
    while done < longest:
        # A remote store merges the reads of a large round, so few rounds are of middling size.
        step = max(done, 2 if done < _STRIDE else min(3 * done, 192))
        yield range(done, done := min(done + min(step, most), longest))


def _packed(numbers: range) -> bytes:
    return struct.pack(f"<{len(numbers)}I", *numbers)


class _Cursor:
    """Reads one `more` list, beside some others."""

    def __init__(self, key: ListKey, wanted: Mask, longest: int, lists: int) -> None:
        self.key = key
        self.frontier = 0
        """Every entry of the documents before this one has been read."""
        self.held = 0
        self._wanted = wanted
        self._parts = [entries_of(key, b"")]
        self._probes = self._read(longest, lists)
        self.numbers = next(self._probes)
        """What to probe next."""

    def receive(self, rows: bytes, lowest: list[int]) -> None:
        self._parts.append(entries_of(self.key, rows))
        self.held += len(self._parts[-1])
        try:
            self.numbers = self._probes.send(lowest)
        except StopIteration:
            self.frontier = len(self._wanted)

    def take(self, end: int) -> Numbers:
        """Hand over the entries of the documents before `end`."""
        entries = np.concatenate(self._parts)
        is_due = entries[:, 0] < end
        self._parts = [entries[~is_due]]
        self.held = len(self._parts[0])
        return entries[is_due]

    def _read(self, longest: int, lists: int) -> _Probes:
        for numbers in _rounds(longest, lists):
            if self.key.words == 1 and numbers.start >= _STRIDE:
                yield from self._read_skipping(numbers.start, max(_PROBES_PER_ROUND // lists, 1))
                return
            lowest = yield _packed(numbers)
            if len(lowest) < len(numbers):
                return
            # The true entry is among the last number's, so it is no earlier than the earliest.
            self.frontier = max(self.frontier, lowest[-1])

    def _read_skipping(self, done: int, step: int) -> _Probes:
        """Sample the list, and read only the stretches that can hold a wanted document.

        A collision could mislead this, so it is only for single words, which have none.
        """
        wanted_before = np.concatenate(([0], self._wanted.cumsum()))
        last = len(self._wanted) - 1
        while wanted_before[self.frontier] < wanted_before[-1]:
            count = max(min(3 * done // _STRIDE, step), 1)
            samples = np.arange(done + _STRIDE - 1, done + _STRIDE * count, _STRIDE)
            sampled = yield u32(samples)
            highs = np.array([*sampled, last][:count])
            lows = np.append(self.frontier, highs[:-1])
            needed = np.flatnonzero(wanted_before[highs + 1] > wanted_before[lows])
            size = max(step // _STRIDE, 1)
            for start in range(0, len(needed), size):
                own = needed[start : start + size]
                yield u32(samples[own, np.newaxis] + np.arange(1 - _STRIDE, 0))
                self.frontier = int(highs[own[-1]])
            if len(sampled) < count:
                return
            self.frontier = int(highs[-1])
            done += _STRIDE * count
