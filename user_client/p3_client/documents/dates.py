"""Dates as users give them, and as cards hold them: in Unix microseconds."""

import re
from bisect import bisect_left
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta, tzinfo

from p3_common.errors import InputError

When = str | date | datetime

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)
_YEAR_OR_MONTH = re.compile(r"(\d{4})(?:-(\d\d))?")
_TIME = re.compile(r"[T ]\d\d(:?\d\d)?(:?\d\d)?([.,]\d)?")
_OUT_OF_RANGE = (OverflowError, OSError, ValueError)
"""The platform knows no time zone so far away."""
_LAST_DIGITS = (timedelta(hours=1), timedelta(minutes=1), timedelta(seconds=1), _MICROSECOND)


def moment(microseconds: int) -> datetime:
    """A file system can hold dates that Python cannot. They become the nearest that it can."""
    try:
        return _EPOCH + microseconds * _MICROSECOND
    except OverflowError:
        return (datetime.max if microseconds > 0 else datetime.min).replace(tzinfo=UTC)


def local(when: datetime) -> datetime:
    """In this machine's time zone, or as it is where that is unknown: on Windows, before 1970."""
    with suppress(*_OUT_OF_RANGE):
        return when.astimezone()
    return when


def local_day(when: datetime) -> str:
    return local(when).date().isoformat()


def local_minute(when: datetime) -> str:
    return local(when).replace(tzinfo=None).isoformat(" ", "minutes")


def span(when: When, flag: str, zone: tzinfo | None = None) -> tuple[int, int]:
    """Its first and last microsecond. Without a time zone it is in `zone`, or this machine's."""
    try:
        first, last = _ends(when)
    except (ValueError, TypeError):
        raise InputError(
            f"{flag} needs a date such as 2026-03-31, 2026-03 or 2026-03-31T14:30."
        ) from None
    return _instant(first, zone, is_end=False), _instant(last, zone, is_end=True)


def _ends(when: When) -> tuple[datetime, datetime]:
    if isinstance(when, datetime):
        return when, when
    if isinstance(when, date):
        return _days(when, when)
    if written := _YEAR_OR_MONTH.fullmatch(when):
        first = date(int(written[1]), int(written[2] or 1), 1)
        if not written[2] or first.month == 12:
            return _days(first, date(first.year, 12, 31))
        return _days(first, first.replace(month=first.month + 1) - timedelta(days=1))
    start = datetime.fromisoformat(when)
    if time := _TIME.search(when):
        return start, start + (_LAST_DIGITS[time.lastindex or 0] - _MICROSECOND)
    return _days(start, start)


def _days(first: date, last: date) -> tuple[datetime, datetime]:
    return datetime.combine(first, datetime.min.time()), datetime.combine(last, datetime.max.time())


def _instant(clock: datetime, zone: tzinfo | None, *, is_end: bool) -> int:
    """When clocks first show this time or a later one; for an end, last show it or an earlier one.

    They show a time twice when they go back, and not at all when they go forward.
    """
    if clock.tzinfo:
        return _microseconds(clock)

    def shown(instant: int) -> datetime:
        return moment(instant).astimezone(zone).replace(tzinfo=None)

    try:
        readings = (clock.replace(tzinfo=zone, fold=fold) for fold in (clock.fold, 1))
        early, late = sorted(_microseconds(each.astimezone(zone)) for each in readings)
        if early == late or shown(early) == clock:
            return late if is_end else early
        jump = early + bisect_left(range(early, late), clock, key=shown)
        return jump - 1 if is_end else jump
    except _OUT_OF_RANGE:
        return _microseconds(clock.replace(tzinfo=UTC))


def _microseconds(when: datetime) -> int:
    return (when - _EPOCH) // _MICROSECOND
