"""One segment's share of a search: the same function on a local thread or a cluster's worker."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from p3_cloud.archive.segments import OpenSegments
from p3_common.errors import InputError, IntegrityError
from p3_common.formats.manifest import Manifest, SegmentEntry
from p3_common.schemes.base import Index, Work
from p3_common.wire.sealed_pb2 import Grant


@dataclass(frozen=True, repr=False)
class SegmentTask:
    scheme: str
    entry: SegmentEntry
    any_of: list[bytes]
    all_of: list[bytes]
    none_of: list[bytes]


def tasks_of(grant: Grant, manifest: Manifest) -> list[SegmentTask]:
    """Largest first, so that threads finish close together."""
    groups = [
        [list(phrase.segments) for phrase in group]
        for group in (grant.any_of, grant.all_of, grant.none_of)
    ]
    sizes = {len(phrase) for group in groups for phrase in group}
    if not grant.any_of or sizes != {len(manifest.segments)}:
        raise InputError("The trapdoor does not fit its manifest. Ask for a new one.")
    tasks = [
        SegmentTask(manifest.scheme, entry, *([phrase[i] for phrase in group] for group in groups))
        for i, entry in enumerate(manifest.segments)
    ]
    return sorted(tasks, key=lambda task: -task.entry.index_size)


def search_segment(segments: OpenSegments, task: SegmentTask, work: Work) -> Iterator[list[int]]:
    """The numbers of the live documents that match, each once, in batches."""
    try:
        yield from _matches(segments.get(task.scheme, task.entry).index, task, work)
    except IntegrityError:
        segments.forget(task.entry.id)  # Or cached damage would outlast the file's repair.
        raise


def _matches(index: Index, task: SegmentTask, work: Work) -> Iterator[list[int]]:
    unmatched = task.entry.live()
    filtered = bool(task.all_of or task.none_of)
    for trapdoor in task.any_of:
        for batch in index.query(trapdoor, unmatched.copy(), work):
            unmatched[batch] = False
            if not filtered:
                yield batch
    if not filtered:
        return

    # Each further phrase is tried only on the documents that are still in.
    matched = task.entry.live() & ~unmatched
    for trapdoors, wanted in ((task.all_of, True), (task.none_of, False)):
        for trapdoor in trapdoors:
            if not matched.any():
                return
            holds = np.zeros_like(matched)
            for batch in index.query(trapdoor, matched, work):
                holds[batch] = True
            matched &= holds if wanted else ~holds
    yield np.flatnonzero(matched).tolist()
