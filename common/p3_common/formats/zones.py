"""A time zone as a list of its changes, which needs no name and no database at the other end."""

from bisect import bisect_left
from datetime import UTC, datetime, timedelta, tzinfo
from functools import partial
from itertools import pairwise

from p3_common.wire.find_pb2 import Zone

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_DAY = 86400
_PROBES = range(2 * _DAY, 100 * 365 * _DAY, 14 * _DAY)
"""From 1970, before which Windows knows no zone. Clocks are not changed twice in a fortnight."""


def described(zone: tzinfo | None = None) -> Zone:
    """By default, this machine's."""
    offset = partial(_offset, zone)
    probed = [(second, offset(second)) for second in _PROBES]
    made = Zone(offsets=[probed[0][1]])
    for (start, before), (stop, after) in pairwise(probed):
        if before != after:
            made.changes.append(start + _first_with(zone, after, range(start, stop)))
            made.offsets.append(after)
    return made


def _first_with(zone: tzinfo | None, offset: int, seconds: range) -> int:
    return bisect_left(seconds, True, key=lambda second: _offset(zone, second) == offset)


def _offset(zone: tzinfo | None, second: int) -> int:
    local = (_EPOCH + timedelta(seconds=second)).astimezone(zone)
    return int((local.utcoffset() or timedelta()).total_seconds())
