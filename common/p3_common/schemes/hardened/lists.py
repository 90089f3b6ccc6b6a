"""Query, step 1: read lists by probing, and keep the entries of the documents that matter.

A list is in the order of its documents. An entry here is a row (document, slots…).
"""

from collections.abc import Generator, Iterable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from p3_common.schemes.base import Work
from p3_common.schemes.hardened.layout import Numbers
from p3_common.schemes.hardened.storage import Storage, slots_shown
from p3_common.schemes.hardened.trapdoor import ListKey

Mask = NDArray[np.bool_]
Entries = dict[ListKey, Numbers]
_Probes = Generator[Numbers, Numbers, None]
"""Yields the entries to probe next, and is sent their rows."""

# These two bound a search's memory, and the time between its checkpoints.
_PROBES_PER_ROUND = 4096
_ENTRIES_PER_WINDOW = 1 << 16

_SHORT_LIST = 16  # Up to here, few probes are wasted past a list's end, for each may be a request.
_STRIDE = 16


class _Cursor:
    """Reads one list. It ends at the first number that has no entry."""

    def __init__(self, key: ListKey, wanted: Mask, longest: int, step: int, skips: bool) -> None:
        self.key = key
        self.frontier = 0
        """Every entry of the documents before this one has been read."""
        self.held = 0
        self._wanted = wanted
        self._step = step
        self._parts: list[Numbers] = []
        self._probes = self._read(longest, skips)
        self.numbers: Numbers | None = next(self._probes)
        """What to probe next, until the list has ended."""

    def receive(self, rows: Numbers) -> None:
        try:
            self.numbers = self._probes.send(rows)
        except StopIteration:
            self.numbers, self.frontier = None, len(self._wanted)

    def take(self, end: int) -> Numbers:
        """Hand over the entries of the documents before `end`."""
        if not self._parts:
            return np.empty((0, 1 + slots_shown(self.key)), np.uint32)
        entries = np.concatenate(self._parts)
        is_due = entries[:, 0] < end
        self._parts = [entries[~is_due]]
        self.held = len(self._parts[0])
        return entries[is_due]

    def _read(self, longest: int, skips: bool) -> _Probes:
        done = 0
        while done < longest:
            if skips and done >= _SHORT_LIST:
                yield from self._read_skipping(done)
                return
            step = max(done, 2) if done < _SHORT_LIST else min(3 * done, self._step)
            end = min(done + step, longest)
            rows = yield np.arange(done, end, dtype=np.uint32)
            if not len(rows):
                return
            if missing := set(range(done, end)).difference(rows[:, 0].tolist()):
                self._keep(rows[rows[:, 0] < min(missing)])
                return
            self._keep(rows)
            # The true entry is among these rows, so it is no earlier than the earliest.
            self.frontier = max(self.frontier, min(rows[rows[:, 0] == end - 1, 1].tolist()))
            done = end

    def _read_skipping(self, done: int) -> _Probes:
        """Sample the list, and read only the stretches that can hold a wanted document.

        A collision could mislead this, so it is only for single words, which have none.
        """
        wanted_before = np.concatenate(([0], self._wanted.cumsum()))
        last = len(self._wanted) - 1
        while wanted_before[self.frontier] < wanted_before[-1]:
            count = max(min(3 * done // _STRIDE, self._step), 1)
            samples = np.arange(
                done + _STRIDE - 1, done + _STRIDE * count, _STRIDE, dtype=np.uint32
            )
            rows = yield samples
            self._keep(rows)
            highs = np.append(rows[rows[:, 0].argsort(), 1], last)[:count]
            lows = np.append(self.frontier, highs[:-1])
            needed = np.flatnonzero(wanted_before[highs + 1] > wanted_before[lows])
            size = max(self._step // _STRIDE, 1)
            for start in range(0, len(needed), size):
                own = needed[start : start + size]
                between = (samples[own, np.newaxis] - np.arange(1, _STRIDE)).astype(np.uint32)
                self._keep((yield between.ravel()))
                self.frontier = int(highs[own[-1]])
            if len(rows) < count:
                return
            self.frontier = int(highs[-1])
            done += _STRIDE * count

    def _keep(self, rows: Numbers) -> None:
        self._parts.append(rows[self._wanted[rows[:, 1]], 1:])
        self.held += len(self._parts[-1])


def read_once(storage: Storage, keys: Iterable[ListKey], among: Mask, work: Work) -> Entries | None:
    """The entries of these `once` lists, or None as soon as one names no wanted document."""
    reading = cursors = _cursors(keys, among, len(among), may_skip=False)
    while reading:
        _advance(storage, reading, work)
        if any(cursor.numbers is None and not cursor.held for cursor in reading):
            return None
        reading = [cursor for cursor in reading if cursor.numbers is not None]
    return {cursor.key: cursor.take(len(among)) for cursor in cursors}


def read_more(
    storage: Storage, keys: Iterable[ListKey], wanted: Mask, work: Work
) -> Iterator[tuple[range, Entries]]:
    """The entries of these `more` lists, for one window of documents after another."""
    cursors = _cursors(keys, wanted, storage.layout.slots, may_skip=True)
    start, last = 0, int(np.flatnonzero(wanted)[-1])
    while start <= last:
        end = min(cursor.frontier for cursor in cursors)
        is_full = sum(cursor.held for cursor in cursors) >= _ENTRIES_PER_WINDOW
        if end > last or (is_full and end > start):
            yield range(start, end), {cursor.key: cursor.take(end) for cursor in cursors}
            start = end
        else:
            furthest = end if is_full else last
            _advance(storage, [each for each in cursors if each.frontier <= furthest], work)


def _cursors(keys: Iterable[ListKey], wanted: Mask, longest: int, may_skip: bool) -> list[_Cursor]:
    distinct = dict.fromkeys(keys)
    step = max(_PROBES_PER_ROUND // len(distinct), 1)
    return [_Cursor(key, wanted, longest, step, may_skip and key.words == 1) for key in distinct]


def _advance(storage: Storage, cursors: Sequence[_Cursor], work: Work) -> None:
    work.checkpoint()
    found = storage.probe(
        [(each.key, each.numbers) for each in cursors if each.numbers is not None]
    )
    for cursor, rows in zip(cursors, found, strict=True):
        cursor.receive(rows)
