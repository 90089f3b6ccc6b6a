"""Query, step 3: across gaps, pair the occurrences of each run and join them on equal values.

Π e(c_i, τ_i) = gT ^ (ρ · t_d · α^start) names the location at which the phrase would start. Each
document's search is a generator that asks for the values it needs next, so that it can stop at its
first match while the pairings of many documents still share one read and all cores.
"""

from collections import deque
from collections.abc import Collection, Generator, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from p3_common.kernel import Kernel
from p3_common.kernel.interface import G1_BYTES, G2_BYTES, VALUE_BYTES
from p3_common.schemes.base import Work
from p3_common.schemes.hardened.chains import Chains
from p3_common.schemes.hardened.layout import Integers
from p3_common.schemes.hardened.storage import Storage
from p3_common.schemes.hardened.trapdoor import malformed

_Wanted = list[list[int]]
"""For each run, some of its starts."""
_Values = list[dict[int, list[bytes]]]
"""For each run, the value of each proposal that grows from a start."""
_Group = dict[int, list[Integers]]
"""For some documents, the starts of each run."""
_Search = Generator[_Wanted, _Values, bool]

_PAIRINGS_PER_CALL = 48
_STARTS_PER_ROUND = 512
_MOST_STARTS = 128
_STARTS_READ_AHEAD = 128
"""Of one run in one document. A document with more will probably match before they are needed."""
_POINTS_READ_AHEAD = 4096


class _Points:
    """Points lie all over an index, and a remote store can merge only reads that come at once."""

    def __init__(self, storage: Storage) -> None:
        self._storage = storage
        self._known: dict[int, bytes] = {}

    def read_ahead(self, runs: Sequence[Chains], documents: Collection[list[Integers]]) -> None:
        slots = []
        for k, run in enumerate(runs):
            starts = np.concatenate([own[k][:_STARTS_READ_AHEAD] for own in documents])
            slots += run.proposals(starts)[1][:, 1:].ravel().tolist()
        self._known = self._read(slots)

    def of(self, slots: list[int]) -> bytes:
        late = self._read([slot for slot in slots if slot not in self._known])
        return b"".join([self._known.get(slot) or late[slot] for slot in slots])

    def _read(self, slots: list[int]) -> dict[int, bytes]:
        packed = self._storage.points(slots) if slots else b""
        return {slot: packed[G1_BYTES * k : G1_BYTES * (k + 1)] for k, slot in enumerate(slots)}


@dataclass(repr=False)
class _Waiting:
    document: int
    search: _Search
    wanted: _Wanted


def join_runs(storage: Storage, runs: Sequence[Chains], work: Work) -> Iterator[list[int]]:
    """The documents that match."""
    points = _Points(storage)
    for group in _groups(runs, storage.layout.documents, work):
        points.read_ahead(runs, group.values())
        yield from _join(storage.kernel, points, runs, group, work)


def _join(
    kernel: Kernel, points: _Points, runs: Sequence[Chains], group: _Group, work: Work
) -> Iterator[list[int]]:
    """Rounds start small, so that the first results come early."""
    waiting: deque[_Waiting] = deque()
    unstarted = (_Waiting(d, search := _search(own), next(search)) for d, own in group.items())
    round_size = _PAIRINGS_PER_CALL
    while True:
        served: list[_Waiting] = []
        size = 0
        while size < round_size:
            entry = waiting.popleft() if waiting else next(unstarted, None)
            if entry is None:
                break
            served.append(entry)
            size += sum(map(len, entry.wanted))
        if not served:
            return
        wanted = [[s for entry in served for s in entry.wanted[k]] for k in range(len(runs))]
        values = _values(kernel, points, runs, wanted, work)
        found = []
        for entry in served:
            try:
                entry.wanted = entry.search.send(values)
                waiting.append(entry)
            except StopIteration as end:
                if end.value:
                    found.append(entry.document)
        if found:
            yield found
        round_size = min(2 * round_size, _STARTS_PER_ROUND)


def _groups(runs: Sequence[Chains], documents: int, work: Work) -> Iterator[_Group]:
    """The documents that hold every run, the cheapest first, as many as share a read at a time."""
    starts, counts = [], []
    for run in runs:
        complete = np.zeros(len(run.starts), np.bool_)
        for part in run.parts():
            work.checkpoint()
            complete[run.proposals(part)[0]] = True
        own = np.flatnonzero(complete)
        starts.append(own[run.starts[own, 0].argsort(kind="stable")])
        counts.append(np.bincount(run.starts[own, 0], minlength=documents))
    sizes = np.array(counts)
    ends = sizes.cumsum(axis=1)
    holders = np.flatnonzero(sizes.all(axis=0))
    words = [len(run.taus) // G2_BYTES for run in runs]
    costs = words @ np.minimum(sizes, _STARTS_READ_AHEAD)
    group: _Group = {}
    room = _POINTS_READ_AHEAD
    for d in holders[sizes[:, holders].sum(axis=0).argsort(kind="stable")].tolist():
        group[d] = [each[ends[k, d] - sizes[k, d] : ends[k, d]] for k, each in enumerate(starts)]
        if (room := room - costs[d]) <= 0:
            yield group
            group, room = {}, _POINTS_READ_AHEAD
    if group:
        yield group


def _search(starts: Sequence[Integers]) -> _Search:
    """Pair one document's runs in step, until all agree on a value or no longer can."""
    seen: list[set[bytes]] = [set() for _ in starts]
    done = 0
    for length in sorted(set(map(len, starts))):
        while done < length:
            end = min(done + 1 + done // 8, done + _MOST_STARTS, length)
            wanted = [each[done:end].tolist() for each in starts]
            values = yield wanted
            done = end
            new = [
                {value for start in own for value in of_run[start]}
                for own, of_run in zip(wanted, values, strict=True)
            ]
            for known, fresh in zip(seen, new, strict=True):
                known |= fresh
            if any(all(value in known for known in seen) for fresh in new for value in fresh):
                return True
        finished = [known for known, each in zip(seen, starts, strict=True) if len(each) <= done]
        if not set.intersection(*finished):
            break
    return False


def _values(
    kernel: Kernel, stored: _Points, runs: Sequence[Chains], wanted: _Wanted, work: Work
) -> _Values:
    proposals = [
        run.proposals(np.array(own, np.int64)) for run, own in zip(runs, wanted, strict=True)
    ]
    points = stored.of([slot for _, rows in proposals for slot in rows[:, 1:].ravel().tolist()])
    values: _Values = []
    at = 0
    for run, (starts, _) in zip(runs, proposals, strict=True):
        words = len(run.taus) // G2_BYTES
        size = max(_PAIRINGS_PER_CALL // words, 1)
        values.append({})
        for first in range(0, len(starts), size):
            work.checkpoint()
            own = starts[first : first + size].tolist()
            end = at + G1_BYTES * words * len(own)
            try:
                packed = kernel.pairing_values(run.taus, points[at:end])
            except ValueError:
                raise malformed() from None
            work.pairings += words * len(own)
            at = end
            for k, start in enumerate(own):
                value = packed[VALUE_BYTES * k : VALUE_BYTES * (k + 1)]
                values[-1].setdefault(start, []).append(value)
    return values
