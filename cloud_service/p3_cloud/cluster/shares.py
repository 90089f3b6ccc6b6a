"""A worker's share of a search, and which worker gets which segments."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass

from p3_common.evaluation import SegmentTask

Matches = list[tuple[bytes, list[int]]]
"""Segment ids, each with numbers of its documents."""

_SLACK = 1.05


@dataclass(frozen=True, repr=False)
class Share:
    """One Dask task. A task for each segment would cost the scheduler more than most searches."""

    user_id: str
    tasks: list[SegmentTask]
    seconds: float
    limit: int | None
    all_segments: frozenset[bytes]
    """Those of the whole search, by which a worker tells what it need no longer cache."""
    topic: str
    search_id: str
    """With the topic, where matches are announced before the task ends."""


@dataclass(frozen=True, repr=False)
class Outcome:
    matches: Matches
    """All of them, also those that were announced."""
    candidates: int
    pairings: int


def divide(tasks: Sequence[SegmentTask], workers: Sequence[str]) -> dict[str, list[SegmentTask]]:
    """Rendezvous hashing with bounded loads. Give the tasks largest first.

    Every replica works out the same division without asking anyone, so a segment keeps meeting the
    worker that has it cached, and most stay there when segments or workers come and go.
    """
    fair = _SLACK * sum(task.entry.index_size for task in tasks) / len(workers)
    loads = dict.fromkeys(workers, 0)
    shares: dict[str, list[SegmentTask]] = {}
    for task in tasks:
        size = task.entry.index_size
        ranked = sorted(workers, key=lambda worker: _rank(task.entry.id, worker))
        with_room = (worker for worker in ranked if loads[worker] + size <= fair)
        chosen = next(with_room, None) or min(ranked, key=loads.__getitem__)
        loads[chosen] += size
        shares.setdefault(chosen, []).append(task)
    return shares


def _rank(segment_id: bytes, worker: str) -> bytes:
    return hashlib.blake2s(segment_id + worker.encode(), digest_size=8).digest()
