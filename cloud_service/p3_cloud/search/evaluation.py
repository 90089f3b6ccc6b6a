"""Runs one segment's share of a search on the cloud's own copy of it."""

from collections.abc import Iterator

from p3_cloud.archive.segments import OpenSegments
from p3_common.errors import IntegrityError
from p3_common.evaluation import SegmentTask, matches
from p3_common.schemes.base import Work


def search_segment(segments: OpenSegments, task: SegmentTask, work: Work) -> Iterator[list[int]]:
    try:
        yield from matches(segments.get(task.scheme, task.entry).index, task, work)
    except IntegrityError:
        segments.forget(task.entry.id)  # Or cached damage would outlast the file's repair.
        raise
