"""A typed date, and the phrases in which documents usually write it."""

import re
from contextlib import suppress
from datetime import date
from itertools import product

from p3_common.query.tree import Date
from p3_common.text.months import MONTH_OF, MONTHS
from p3_common.text.terms import PREFIX_MARK, Phrase
from p3_common.text.words import split

DATE_ORDERS = ("dmy", "mdy")

_YEAR = r"(?P<year>[12][0-9]{3})"
_DAY = r"(?P<day>[0-9]{1,2})"
_ORDINAL = rf"{_DAY}(?:st|nd|rd|th)?"
_NAME = rf"(?P<month>{'|'.join(MONTH_OF)})"
_BREAK = r"[-/., ]{1,2}"
_YEAR_LAST = re.compile(rf"{_DAY}([-/.])(?P<month>[0-9]{{1,2}})\2{_YEAR}")
_ONE_WAY = [
    re.compile(rf"{_YEAR}([-/.])(?P<month>[0-9]{{1,2}})\2{_DAY}"),
    re.compile(rf"{_ORDINAL}(?: of |{_BREAK}){_NAME}{_BREAK}{_YEAR}"),
    re.compile(rf"{_NAME}{_BREAK}{_ORDINAL}{_BREAK}{_YEAR}"),
    re.compile(rf"{_YEAR}[-/]{_NAME}[-/]{_DAY}"),
    re.compile(rf"{_DAY}{_NAME}{_YEAR}"),
]


def dates_in(typed: str, order: str | None) -> list[Date]:
    """What all of this lower-case text can mean: no date, one, or two."""
    readings: list[tuple[str, str, str]] = []
    if match := _YEAR_LAST.fullmatch(typed):
        year, month, day = match.group("year", "month", "day")
        readings = [(year, month, day), (year, day, month)][:: -1 if order == "mdy" else 1]
    elif match := next(filter(None, (form.fullmatch(typed) for form in _ONE_WAY)), None):
        readings = [(match["year"], match["month"], match["day"])]
    days = []
    for year, month, day in readings:
        with suppress(ValueError):
            days.append(date(int(year), MONTH_OF.get(month) or int(month), int(day)))
    return [Date(day, order) for day in dict.fromkeys(days[:1] if order else days)]


def spellings(leaf: Date) -> list[Phrase]:
    """A few dozen, of which a collection has few. Some are one word, such as `04.03.1951`."""
    year, month, day = leaf.day.year, leaf.day.month, leaf.day.day
    days, months = (f"{day:02}", str(day)), (f"{month:02}", str(month))
    names = [name for name, number in MONTH_OF.items() if number == month]
    ordinal = f"{day}{'th' if 11 <= day <= 13 else _ending(day)}"
    order = leaf.order if day <= len(MONTHS) else None

    written = []
    for d, m, sign in product(days, months, " ."):
        written.append(f"{year}{sign}{m}{sign}{d}")
        if order != "mdy":
            written.append(f"{d}{sign}{m}{sign}{year}")
        if order != "dmy":
            written.append(f"{m}{sign}{d}{sign}{year}")
    for d, name in product((*days, ordinal), names):
        written += [f"{d} {name} {year}", f"{name} {d} {year}"]
    for d, name in product(days, names):
        written += [f"{name} {d},{year}", f"{year} {name} {d}", f"{d}{name}{year}"]
    written += [f"{ordinal} of {name} {year}" for name in names]
    spelt = [tuple(split(each)) for each in written]
    # In 1951-03-04T09:30, the day and the hour are one word.
    spelt.append((str(year), months[0], f"{days[0]}t{PREFIX_MARK}"))
    return [Phrase(words, tuple(range(len(words)))) for words in dict.fromkeys(spelt)]


def _ending(day: int) -> str:
    return {1: "st", 2: "nd", 3: "rd"}.get(day % 10, "th")
