"""The date that a document's content gives it."""

import re
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from functools import lru_cache

from p3_common.fields import readings
from p3_common.fields.readings import FIRST_WAY, SECOND_WAY, Reading
from p3_common.fields.times import CENTURY, start_of, time_of_number
from p3_common.fields.values import read_value
from p3_common.text.field_names import key_of
from p3_readers import Fields, ReadOptions, Record, WholeFile
from p3_readers.dating import date_of

_WAYS = {"dmy": FIRST_WAY, "mdy": SECOND_WAY}
_YEAR_FIRST = re.compile(r"\d{4}")
_EPOCH = datetime(1970, 1, 1)
_MISSING = "no value in the time field. Check --time-field"
_UNREADABLE = "no date or time that can be read in the time field"
_TWO_WAYS = "a date that can be read two ways. The owner's --date-order decides"

_key_of = lru_cache(1024)(key_of)


def of_record(record: Record) -> int | None:
    return _microseconds(record.sent) if record.sent else None


def of_file(name: str, file: WholeFile, options: ReadOptions, notices: list[str]) -> int | None:
    if not options.date_from_content:
        return None
    if file.sent:
        return _microseconds(file.sent)
    if {"from", "date"} <= (fields := dict(file.fields)).keys():
        with suppress(ValueError):
            return _noon(date.fromisoformat(fields["date"][:10]))
    if not (dated := date_of(name, file.text.content, options.date_order)):
        notices.append("No date was found in its name or text, so it has the file's own.")
        return None
    if dated.is_doubtful:
        notices.append(
            f"Its date can be read two ways, and was taken as {dated.day:%d %B %Y}. "
            "`p3 redate` corrects it, and the owner's --date-order decides for later files."
        )
    return _noon(dated.day)


def _noon(day: date) -> int:
    """So that it is the same day in the time zones on either side."""
    return _microseconds(datetime.combine(day, time(12)))


def _microseconds(moment: datetime) -> int:
    return round(moment.timestamp()) * 10**6


class TimeField:
    """For one file or stream. A time without a zone is the owner's local time."""

    def __init__(self, options: ReadOptions) -> None:
        self._key, self._options = key_of(options.time_field or ""), options
        self._way = _WAYS.get(options.date_order or "", 0)
        self._has_short_years = False
        self.faults: Counter[str] = Counter()
        self.last_fault = ""

    def learn_order(self, records: Iterable[Fields]) -> None:
        """Dates that can only be read one way decide for their column, if they agree."""
        ways = 0
        for value in map(self._value, records):
            form = read_value(value).form
            if form and _YEAR_FIRST.match(value):
                break  # No more need be read of a column of ISO dates or of seconds.
            if form & readings.TIME:
                ways |= form & (FIRST_WAY | SECOND_WAY)
        if ways in _WAYS.values():
            self._way = ways

    def of(self, fields: Fields) -> int | None:
        """In Unix microseconds. Otherwise `last_fault` says what the record has."""
        read = read_value(value := self._value(fields))
        if read.form & readings.NUMBER:
            read = time_of_number(read.first)
        if not read.form & readings.TIME:
            self.last_fault = _UNREADABLE if value else _MISSING
        elif read.form & readings.TWO_WAYS and not self._way:
            self.last_fault = _TWO_WAYS
        elif (moment := self._moment(read)) is None:
            self.last_fault = _UNREADABLE
        else:
            return moment
        self.faults[self.last_fault] += 1
        return None

    def notices(self) -> list[str]:
        told = [
            f"{count:,} record(s) were given the file's date, because they have {fault}."
            for fault, count in self.faults.items()
        ]
        last = self._options.last_short_year
        short = f"Years of two digits were read as {last - 99} to {last}: see --last-short-year."
        return told + [short] * self._has_short_years

    def _value(self, fields: Fields) -> str:
        return next((value.strip() for name, value in fields if _key_of(name) == self._key), "")

    def _moment(self, read: Reading) -> int | None:
        is_second = read.form & readings.TWO_WAYS and self._way == SECOND_WAY
        moment = int(read.second if is_second else read.first)
        if read.form & readings.SHORT_YEAR:
            self._has_short_years = True
            moment -= int(CENTURY) * (moment >= start_of(self._options.last_short_year + 1, 1, 1))
        if not start_of(2, 1, 1) <= moment < start_of(9999, 1, 1):
            return None
        if read.form & readings.ZONED:
            return moment
        seconds, rest = divmod(moment, 10**6)
        return round((_EPOCH + timedelta(seconds=seconds)).timestamp()) * 10**6 + rest
