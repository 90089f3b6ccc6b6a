"""Merges keep the segments few, and rebuild a document only a few times."""

import random
from itertools import count

import pytest

from p3_common.formats.manifest import SegmentEntry
from p3_owner.upkeep import plans

FULL = 6_000_000
_ids = count()


def segments(*weights):
    return {SegmentEntry(b"%16d" % next(_ids), 1, 1, 9, 1, b"", b""): each for each in weights}


def chosen(weights, merge_after=6, running=()):
    return plans.next_merge(weights, FULL, merge_after, lambda _: 0, running)


@pytest.mark.parametrize(
    ("draw", "merge_after", "most_segments", "most_rebuilds"),
    [
        (lambda chance: 60, 8, 25, 3),
        (lambda chance: chance.randrange(11_000, 15_000), 8, 30, 3),
        (lambda chance: 60, 6, 25, 4.1),
        (lambda chance: chance.randrange(11_000, 15_000), 6, 25, 3.5),
        (lambda chance: 60 + int(chance.lognormvariate(6, 2)) % 10**6, 6, 35, 4),
        (lambda chance: 60, 2, 14, 12),
        (lambda chance: 60, 1, 14, 12),
    ],
)
def test_segments_stay_few_and_documents_are_seldom_rebuilt(
    draw, merge_after, most_segments, most_rebuilds
):
    chance, weights, rebuilt = random.Random(1), {}, 0
    for _ in range(2000):
        weights |= segments(draw(chance))
        while group := chosen(weights, merge_after):
            rebuilt += (merged := sum(map(weights.pop, group)))
            assert len(group) > 1 and merged <= FULL
            weights |= segments(merged)
        assert len(weights) <= most_segments
    assert rebuilt <= most_rebuilds * sum(weights.values())


def test_likeness_has_no_fixed_borders_that_similar_segments_could_straddle():
    for size in range(1000, 100_000, 997):
        assert len(chosen(segments(*[size, size * 5 // 4] * 3, 6 * size))) == 6


def test_segments_wait_only_for_a_running_merge_of_their_own_size():
    weights = segments(*[1000] * 8, *[6000] * 6)
    assert [weights[entry] for entry in chosen(weights, running=[6000])] == [1000] * 8
    assert [weights[entry] for entry in chosen(weights, running=[1100])] == [6000] * 6
    assert chosen(weights, running=[1100, 5000]) == []
