"""Segments are spread evenly, and mostly stay where they are cached."""

import random

import pytest

from p3_cloud.cluster.shares import divide
from p3_common.evaluation import SegmentTask
from p3_common.formats.manifest import SegmentEntry

pytestmark = pytest.mark.cluster

WORKERS = [f"tls://worker-{number}:1" for number in range(8)]


def tasks(count):
    ids = [random.Random(number).randbytes(16) for number in range(count)]
    entries = [SegmentEntry(each, 0, 1, 200, 100, b"", b"") for each in ids]
    return [SegmentTask("hardened", entry, [], [], []) for entry in entries]


def places(count, workers):
    shares = divide(tasks(count), workers)
    return {task.entry.id: worker for worker, share in shares.items() for task in share}


@pytest.mark.parametrize(("count", "most"), [(1, 1), (8, 1), (12, 2), (160, 21)])
def test_each_segment_goes_to_one_worker_and_none_gets_too_many(count, most):
    sizes = list(map(len, divide(tasks(count), WORKERS).values()))
    assert sum(sizes) == len(places(count, WORKERS)) == count
    assert max(sizes) <= most


def test_most_segments_stay_when_a_worker_or_a_segment_comes_or_goes():
    before = places(160, WORKERS)
    assert places(160, WORKERS[::-1]) == before
    assert len(before.items() & places(161, WORKERS).items()) > 150
    assert len(before.items() & places(160, WORKERS[1:]).items()) > 120
