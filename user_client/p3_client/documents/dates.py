"""Dates as users give them, and as cards hold them: in Unix microseconds."""

import re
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


def local_day(when: datetime) -> str:
    with suppress(*_OUT_OF_RANGE):
        when = when.astimezone()
    return when.date().isoformat()


def span(when: When, flag: str, zone: tzinfo | None = None) -> tuple[int, int]:
    """Its first and last microsecond. Without a time zone it is in `zone`, or this machine's."""
    try:
        first, last = _ends(when)
    except (ValueError, TypeError):
        raise InputError(
            f"{flag} needs a date such as 2026-03-31, 2026-03 or 2026-03-31T14:30."
        ) from None
    if zone and first.tzinfo is None:
        first, last = first.replace(tzinfo=zone), last.replace(tzinfo=zone)
    return _microseconds(first), _microseconds(last)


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


def _microseconds(when: datetime) -> int:
    if when.tzinfo is None:
        try:
            when = when.astimezone()
        except _OUT_OF_RANGE:
            when = when.replace(tzinfo=UTC)
    return (when - _EPOCH) // _MICROSECOND
