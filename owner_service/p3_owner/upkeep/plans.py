"""Which segments to merge. A segment's weight is the sum of its documents' weights."""

from bisect import bisect_left
from collections.abc import Callable, Collection, Mapping

from p3_common.formats.manifest import SegmentEntry
from p3_owner.collection.drafts import SMALLEST_WEIGHT

Group = list[SegmentEntry]
Weights = Mapping[SegmentEntry, int]


def next_merge(
    weights: Weights,
    full: int,
    merge_after: int,
    trashed: Callable[[bytes], int],
    running: Collection[int] = (),
) -> Group:
    """The smallest group of like-sized segments, so a document is rebuilt O(log n) times.

    `running` has the middle weight of each group that is being merged. Segments like those wait,
    so a busy machine merges more at once, and so rebuilds each document less often.
    """
    count = max(merge_after, 2)
    # Less than a merge multiplies a size by, so its result is not like its inputs.
    spread = max(2 * count / 3, 2)
    small = sorted((e for e in weights if weights[e] <= full / 2), key=weights.__getitem__)
    sizes = [weights[entry] for entry in small]
    for first, least in enumerate(sizes):
        end = bisect_left(sizes, spread * max(least, SMALLEST_WEIGHT))
        middle = sizes[(first + end - 1) // 2]
        if end - first >= count and not any(m / 2 < middle < 2 * m for m in running):
            return _packed({entry: weights[entry] for entry in small[first:end]}, full)[0]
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
