"""One segment's share of a search: the same on the cloud, a worker, or an owner that verifies."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from p3_common.errors import InputError
from p3_common.formats.manifest import Manifest, SegmentEntry
from p3_common.query.fold import combination, fold
from p3_common.schemes.base import Index, Work
from p3_common.wire.sealed_pb2 import Grant, PhraseTrapdoors, Places

Mask = NDArray[np.bool_]
"""For each document of a segment, whether it counts."""
Clauses = list[list[bytes]]
"""A phrase's trapdoors for one segment. It holds where each of the lists has one that matches."""


@dataclass(repr=False, slots=True)
class SegmentTask:
    scheme: str
    entry: SegmentEntry
    any_of: Sequence[Clauses]
    all_of: Sequence[Clauses]
    none_of: Sequence[Clauses]
    only: Mask | None = None
    """The documents that the grant allows, if not all."""

    def among(self) -> Mask:
        """It may be shared, and is then read-only."""
        return self.entry.live if self.only is None else self.entry.live & self.only


def places_of(segment_id: bytes, mask: Mask, bitmap_size: int) -> Places:
    """Its length depends on how many documents the mask has, and not on how many it leaves out."""
    if 4 * np.count_nonzero(mask) <= min(bitmap_size, 1024):
        return Places(segment=segment_id, numbers=np.flatnonzero(mask).tolist())
    bitmap = np.packbits(mask, bitorder="little").tobytes()
    return Places(segment=segment_id, bitmap=bitmap.ljust(bitmap_size, b"\0"))


def tasks_of(grant: Grant, manifest: Manifest) -> list[SegmentTask]:
    """Largest first, so that threads finish close together."""
    if not grant.any_of or not all(places.segment in manifest.by_id for places in grant.places):
        raise _misfit()
    groups = (grant.any_of, grant.all_of, grant.none_of)
    by_segment = (_by_segment(group, len(grant.places)) for group in groups)
    tasks = []
    for places, any_of, all_of, none_of in zip(grant.places, *by_segment, strict=True):
        entry = manifest.by_id[places.segment]
        only = _mask(places, entry.documents) if grant.restricted else None
        tasks.append(SegmentTask(manifest.scheme, entry, any_of, all_of, none_of, only))
    return sorted(tasks, key=lambda task: -task.entry.index_size)


def apart(grant: Grant) -> Iterator[Grant]:
    """For a flat list of phrases: a grant for each alone."""
    if grant.all_of or grant.none_of or not grant.any_of:
        raise _misfit()
    for phrase in grant.any_of:
        yield Grant(any_of=[phrase], places=grant.places, restricted=grant.restricted)


def either(phrases: Sequence[PhraseTrapdoors], segments: int) -> PhraseTrapdoors:
    """One that holds where any of these does. Each must be a phrase in order."""
    if len(phrases) == 1:
        return phrases[0]
    by_segment = [
        [trapdoor for (clause,) in own for trapdoor in clause]
        for own in _by_segment(phrases, segments)
    ]
    return PhraseTrapdoors(
        segments=[trapdoor for own in by_segment for trapdoor in own],
        spellings=map(len, by_segment),
    )


def matches(index: Index, task: SegmentTask, work: Work) -> Iterator[list[int]]:
    """The numbers of the documents that match, each once, in batches.

    An empty batch comes before any costly work, so the caller may hand the rest to another thread.
    """
    work.hides_others = task.only is not None
    match task.any_of, task.all_of, task.none_of:
        case [[[trapdoor]]], [], []:
            work.checkpoint()
            rest = index.begin(trapdoor, task.among(), work)
        case _:
            rest = _combined(index, task, work)
    if rest:
        yield []
        yield from rest


def _combined(index: Index, task: SegmentTask, work: Work) -> Iterator[list[int]]:
    def settle(phrase: Clauses, still_in: Mask, negated: bool) -> Mask:
        return _marked(_holding(index, phrase, still_in, work), len(still_in))

    if task.all_of or task.none_of:
        tree = combination(task.any_of, task.all_of, task.none_of)
        yield np.flatnonzero(fold(tree, settle, task.among(), np.any).sure).tolist()
        return

    # Nothing can take a match back, so each is sent as it is found.
    unmatched = task.among().copy()
    for phrase in task.any_of:
        for batch in _holding(index, phrase, unmatched, work):
            unmatched[batch] = False
            yield batch


def _holding(index: Index, phrase: Clauses, among: Mask, work: Work) -> Iterator[list[int]]:
    *first, last = phrase
    for clause in first:
        among = _marked(_holding_any(index, clause, among, work), len(among))
    return _holding_any(index, last, among, work)


def _holding_any(
    index: Index, trapdoors: list[bytes], among: Mask, work: Work
) -> Iterator[list[int]]:
    unmatched = among.copy()
    if len(trapdoors) > 1 and among.any():
        trapdoors = index.sift(trapdoors, work)
    for trapdoor in trapdoors:
        if not unmatched.any():
            return
        work.checkpoint()
        for batch in index.query(trapdoor, unmatched.copy(), work):
            unmatched[batch] = False
            yield batch


def _marked(batches: Iterator[list[int]], documents: int) -> Mask:
    mask = np.zeros(documents, np.bool_)
    for batch in batches:
        mask[batch] = True
    return mask


def _by_segment(phrases: Sequence[PhraseTrapdoors], segments: int) -> list[Sequence[Clauses]]:
    if not phrases:
        return [()] * segments
    return list(zip(*(_clauses(phrase, segments) for phrase in phrases), strict=True))


def _clauses(phrase: PhraseTrapdoors, segments: int) -> list[Clauses]:
    if not phrase.spellings and len(phrase.segments) == segments:
        return [[[trapdoor]] for trapdoor in phrase.segments]
    widths = list(phrase.spellings) or [1] * segments
    clauses = len(widths) // max(segments, 1)
    if sum(widths) != len(phrase.segments) or clauses * segments != len(widths):
        raise _misfit()
    trapdoors = iter(phrase.segments)
    cut = (list(islice(trapdoors, width)) for width in widths)
    return [list(islice(cut, clauses)) for _ in range(segments)]


def _misfit() -> InputError:
    return InputError("The trapdoor does not fit its manifest. Ask for a new one.")


def _mask(places: Places, documents: int) -> Mask:
    bits = np.frombuffer(places.bitmap or b"\0", np.uint8)
    mask = np.unpackbits(bits, count=documents, bitorder="little").view(np.bool_)
    mask[list(places.numbers)] = True
    return mask
