"""Which segments to merge. A segment's weight is the sum of its documents' weights."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping

from p3_common.formats.manifest import SegmentEntry
from p3_owner.collection.drafts import SMALLEST_WEIGHT

Group = list[SegmentEntry]
Weights = Mapping[SegmentEntry, int]


def next_merge(
    weights: Weights, full: int, merge_after: int, trashed: Callable[[bytes], int]
) -> Group:
    """The smallest group of like-sized segments, so a document is rebuilt O(log n) times."""
    like = max(merge_after, 2)
    tiers = defaultdict(list)
    for entry in sorted(weights, key=weights.__getitem__):
        if weights[entry] <= full / 2:
            tiers[int(math.log(max(weights[entry] / SMALLEST_WEIGHT, 1), like))].append(entry)
    for tier in tiers.values():
        if len(tier) >= like:
            return _packed({entry: weights[entry] for entry in tier}, full)[0]
    for entry in weights:
        # Trash that a merge has already carried would only be carried again.
        mostly_deleted = 2 * entry.deleted_count > entry.documents
        if mostly_deleted and _waste(entry, trashed(entry.id)) > entry.documents / 2:
            return [entry]
    return []


def _waste(entry: SegmentEntry, trashed: int) -> int:
    return entry.deleted_count - min(entry.carried, trashed)


def compaction(weights: Weights, full: int) -> list[Group]:
    """Groups that leave no deleted document and few small segments."""
    untidy = {e: weight for e, weight in weights.items() if e.deleted or weight <= full / 2}
    return [group for group in _packed(untidy, full) if len(group) > 1 or group[0].deleted]


def _packed(weights: Weights, full: int) -> list[Group]:
    groups: list[Group] = []
    room = -1
    for entry in sorted(weights, key=weights.__getitem__):
        if weights[entry] > room:
            groups.append([])
            room = full
        groups[-1].append(entry)
        room -= weights[entry]
    return groups
