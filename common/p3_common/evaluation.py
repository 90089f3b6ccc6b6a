"""One segment's share of a search: the same on the cloud, a worker, or an owner that verifies."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from p3_common.errors import InputError
from p3_common.formats.manifest import Manifest, SegmentEntry
from p3_common.schemes.base import Index, Work
from p3_common.wire.sealed_pb2 import Grant, Places

Mask = NDArray[np.bool_]
"""For each document of a segment, whether it counts."""


@dataclass(frozen=True, repr=False)
class SegmentTask:
    scheme: str
    entry: SegmentEntry
    any_of: list[bytes]
    all_of: list[bytes]
    none_of: list[bytes]
    only: Mask | None = None
    """The documents that the grant allows, if not all."""

    def among(self) -> Mask:
        return self.entry.live() if self.only is None else self.entry.live() & self.only


def places_of(segment_id: bytes, mask: Mask, bitmap_size: int) -> Places:
    """Its length depends on how many documents the mask has, and not on how many it leaves out."""
    if 4 * np.count_nonzero(mask) <= min(bitmap_size, 1024):
        return Places(segment=segment_id, numbers=np.flatnonzero(mask).tolist())
    bitmap = np.packbits(mask, bitorder="little").tobytes()
    return Places(segment=segment_id, bitmap=bitmap.ljust(bitmap_size, b"\0"))


def tasks_of(grant: Grant, manifest: Manifest) -> list[SegmentTask]:
    """Largest first, so that threads finish close together."""
    groups = [
        [list(phrase.segments) for phrase in group]
        for group in (grant.any_of, grant.all_of, grant.none_of)
    ]
    sizes = {len(phrase) for group in groups for phrase in group}
    known = all(places.segment in manifest.by_id for places in grant.places)
    if not grant.any_of or sizes != {len(grant.places)} or not known:
        raise InputError("The trapdoor does not fit its manifest. Ask for a new one.")
    tasks = []
    for i, places in enumerate(grant.places):
        entry = manifest.by_id[places.segment]
        any_of, all_of, none_of = ([phrase[i] for phrase in group] for group in groups)
        only = _mask(places, entry.documents) if grant.restricted else None
        tasks.append(SegmentTask(manifest.scheme, entry, any_of, all_of, none_of, only))
    return sorted(tasks, key=lambda task: -task.entry.index_size)


def matches(index: Index, task: SegmentTask, work: Work) -> Iterator[list[int]]:
    """The numbers of the documents that match, each once, in batches."""
    unmatched = task.among()
    filtered = bool(task.all_of or task.none_of)
    for trapdoor in task.any_of:
        for batch in index.query(trapdoor, unmatched.copy(), work):
            unmatched[batch] = False
            if not filtered:
                yield batch
    if not filtered:
        return

    # Each further phrase is tried only on the documents that are still in.
    matched = task.among() & ~unmatched
    for trapdoors, wanted in ((task.all_of, True), (task.none_of, False)):
        for trapdoor in trapdoors:
            if not matched.any():
                return
            holds = np.zeros_like(matched)
            for batch in index.query(trapdoor, matched, work):
                holds[batch] = True
            matched &= holds if wanted else ~holds
    yield np.flatnonzero(matched).tolist()


def _mask(places: Places, documents: int) -> Mask:
    bits = np.frombuffer(places.bitmap or b"\0", np.uint8)
    mask = np.unpackbits(bits, count=documents, bitorder="little").view(np.bool_)
    mask[list(places.numbers)] = True
    return mask
