"""Dates and times as people save them."""

import re
from calendar import monthrange
from datetime import date
from typing import NamedTuple

from p3_common.fields.readings import (
    CLOCK,
    FIRST_WAY,
    SECOND_WAY,
    SHORT_YEAR,
    TEXT,
    TIME,
    TWO_WAYS,
    ZONED,
    Reading,
)
from p3_common.text.months import MONTH_OF

SECOND = 1_000_000
DAY = 86_400 * SECOND
CENTURY = 36_525 * DAY
"""A year of two digits is read in the 2000s. This much earlier, it is in the 1900s."""
WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")


class Scale(NamedTuple):
    """A way to write a time as a number. No two share a number."""

    name: str
    low: float
    high: float
    step: float
    start: float = 0
    zoned: bool = True


SCALES = (
    Scale("Excel's serial dates, from 1900", 3e3, 8e4, DAY, -25_569 * DAY, zoned=False),
    Scale("seconds since 1970", 1e8, 5e9, SECOND),
    Scale("milliseconds since 1970", 1e11, 5e12, 1e3),
    Scale("microseconds since 1970", 1e14, 5e15, 1),
    Scale("nanoseconds since 1970", 1e17, 5e18, 1e-3),
)
COMPACT_DAYS = 18_000_101, 22_000_101
"""The numbers that may be a date such as 20150205."""

_EPOCH = date(1970, 1, 1).toordinal()
# Names that stand for several zones, such as CST and IST, are left out, and so cannot be read.
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "ut": 0, "bst": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3}
_ZONES |= {"est": -5, "edt": -4, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7, "jst": 9}
_CLOCK = (
    r"(?P<hour>\d\d?)(?:(?::|(?<=t\d\d))(?P<minute>\d\d)(?::?(?P<second>\d\d)"
    r"(?:[.,](?P<part>\d{1,9}))?)?|(?= ?[ap]))(?: ?(?P<half>[ap])\.?m\.?)?"
)
_ZONE = (
    rf" ?(?P<zone>{'|'.join(_ZONES)})?(?:(?P<east>[-+])(?P<hours>\d\d?)(?::?(?P<minutes>\d\d))?)?"
    r"(?: \(\w+\)|\[[\w/]+\])?"
)
_NAME = rf"(?P<month>{'|'.join(MONTH_OF)})\.?"
_ORDINAL, _YEAR = r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?", r"(?P<year>\d{4}|\d\d)"
_WEEKDAY = rf"(?:(?:{'|'.join(WEEKDAYS)})[a-z]{{0,6}}\.?,? )?"
_DATES = [
    re.compile(rf"{_WEEKDAY}{day}(?:(?:t|_|,? | at ){_CLOCK}{_ZONE})?", re.ASCII)
    for day in (
        r"(?P<year>\d{4})[-/.年](?P<month>\d\d?)[-/.月](?P<day>\d\d?)日?",
        rf"(?P<day>\d\d?)(?P<either>[-/.]|\. )(?P<month>\d\d?)(?P=either){_YEAR}",
        rf"{_ORDINAL}(?: of |[-/ ])?{_NAME}(?:[-/ ]|, )?{_YEAR}",
        rf"{_NAME}[-/ ]{_ORDINAL}(?:[-/ ,]|, ){_YEAR}",
        rf"(?P<year>\d{{4}})[-/ ]{_NAME}[-/ ](?P<day>\d\d?)",
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)(?=t)",
    )
]
_MONTHS = [
    re.compile(r"(?P<year>[12]\d{3})[-/](?P<month>\d\d)", re.ASCII),
    re.compile(rf"{_NAME}[-/ ](?P<year>\d{{4}})", re.ASCII),
]
_CLOCK_ALONE = re.compile(_CLOCK, re.ASCII)


def read_time(value: str) -> Reading:
    """A date, a date with its time, or a time of day. A bare number is none of them."""
    return read_period(value)[0]


def read_period(value: str) -> tuple[Reading, int]:
    """With how long it lasts: a month, a day, a minute or less."""
    plain = " ".join(value.lower().split())
    try:
        for form in _DATES:
            if match := form.fullmatch(plain):
                return _dated(match.groupdict())
        if match := _CLOCK_ALONE.fullmatch(plain):
            start, length = _clock(match.groupdict())
            return Reading(CLOCK, start, start), length
        if match := _MONTHS[0].fullmatch(plain) or _MONTHS[1].fullmatch(plain):
            year, month = int(match["year"]), MONTH_OF.get(match["month"]) or int(match["month"])
            start = start_of(year, month, 1)
            return Reading(TIME, start, start), monthrange(year, month)[1] * DAY
    except ValueError:
        pass
    return TEXT, 0


def time_of_number(number: float) -> Reading:
    """For a number that is known to be a time."""
    for scale in SCALES:
        if scale.low <= number < scale.high:
            moment = round(number * scale.step + scale.start, 0 if scale.zoned else -3)
            return Reading(TIME | ZONED * scale.zoned, moment, moment)
    if COMPACT_DAYS[0] <= number < COMPACT_DAYS[1] and number == int(number):
        digits = str(int(number))
        return read_time(f"{digits[:4]}-{digits[4:6]}-{digits[6:]}")
    return TEXT


def start_of(year: int, month: int, day: int) -> int:
    return (date(year, month, day).toordinal() - _EPOCH) * DAY


def _dated(parts: dict[str, str]) -> tuple[Reading, int]:
    form, year, day = TIME, int(parts["year"]), int(parts["day"])
    month = MONTH_OF.get(parts["month"]) or int(parts["month"])
    if len(parts["year"]) == 2:
        form, year = form | SHORT_YEAR, year + 2000
    if parts.get("either") and day != month:
        form |= FIRST_WAY if day > 12 else SECOND_WAY if month > 12 else TWO_WAYS
    if form & SECOND_WAY:
        day, month = month, day
    clock, length = _clock(parts) if parts["hour"] else (0, DAY)
    if parts["zone"] or parts["east"]:
        minutes = int(parts["hours"] or 0) * 60 + int(parts["minutes"] or 0)
        minutes = _ZONES.get(parts["zone"], 0) * 60 + minutes * (-1 if parts["east"] == "-" else 1)
        form, clock = form | ZONED, clock - minutes * 60 * SECOND
    first = start_of(year, month, day) + clock
    second = start_of(year, day, month) + clock if form & TWO_WAYS else first
    return Reading(form, first, second), length


def _clock(parts: dict[str, str]) -> tuple[int, int]:
    hour, minute, second = (int(parts[name] or 0) for name in ("hour", "minute", "second"))
    if hour > (12 if parts["half"] else 24) or minute > 59 or second > 60:
        raise ValueError
    if parts["half"]:
        hour = hour % 12 + 12 * (parts["half"] == "p")
    part = (parts["part"] or "")[:6]
    length = 10 ** (6 - len(part)) if parts["second"] else 60 * SECOND
    return ((hour * 60 + minute) * 60 + second) * SECOND + int(part.ljust(6, "0")), length
