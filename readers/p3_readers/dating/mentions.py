"""The dates that a line or a file's name spells, and the days that each can mean."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from typing import NamedTuple

from p3_common.text.months import MONTH_OF

_UNITS = ["first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth"]
_TEENS = ["tenth", "eleventh", "twelfth", "thirteenth", "fourteenth", "fifteenth", "sixteenth"]
_ORDINALS = [
    *(*_UNITS, *_TEENS, "seventeenth", "eighteenth", "nineteenth", "twentieth"),
    *(*(f"twenty-{unit}" for unit in _UNITS), "thirtieth", "thirty-first"),
]
_WORDS = "|".join(_ORDINALS).replace("-", "[- ]")
_DAY = rf"(?P<day>\d\d?(?!\d)|{_WORDS})(?: ?(?:st|nd|rd|th))?"
_NAME = rf"(?P<month>{'|'.join(sorted(MONTH_OF, key=len, reverse=True))})(?![a-z])"
_FULL_YEAR = r"(?P<year>(?:19|20)\d\d)"
_YEAR = r"['\u2019]?(?P<year>(?:19|20)\d\d|\d\d(?![:.]\d\d(?!:)| ?[ap]m\b|:))"
_BREAK = r"[-/.,_ ]{0,3}"
_WEEKDAY = r"(?:(?<![a-z])(?:mon|tue|wed|thu|fri|sat|sun)(?:[a-z]{0,3}day|s|rs?)?\.?,? +)?"
_START = rf"{_WEEKDAY}(?:(?<![a-z])(?:the|this) )?(?<!\d)"
_SIGN = r" ?(?P<sign>[-/._]) ?"
_FORMS = [
    re.compile(rf"{_START}{form}(?!\d)", re.ASCII)
    for form in (
        rf"{_FULL_YEAR}{_SIGN}(?P<month>\d\d?) ?(?P=sign) ?(?P<day>\d\d?)",
        rf"{_DAY}(?: day of | of |{_BREAK}){_NAME}{_BREAK}{_FULL_YEAR}",
        rf"(?<![a-z]){_NAME}{_BREAK}(?:the )?{_DAY}{_BREAK}{_YEAR}",
        rf"{_FULL_YEAR}{_BREAK}{_NAME}{_BREAK}{_DAY}",
        rf"{_DAY}(?: of |{_BREAK}){_NAME}{_BREAK}{_YEAR}",
        rf"(?<!\d[-/.])(?P<either>\d\d?){_SIGN}(?P<other>\d\d?) ?(?P=sign) ?{_YEAR}(?![-/]\d)",
        rf"(?P<either>\d\d) (?P<other>\d\d) {_FULL_YEAR}",
        rf"(?P<packed>){_FULL_YEAR}(?P<month>\d\d)(?P<day>\d\d)(?:\d{{4}}|\d{{6}})?",
        rf"(?P<packed>)(?P<either>\d\d)(?P<other>\d\d){_FULL_YEAR}",
    )
]


class Mention(NamedTuple):
    start: int
    end: int
    days: dict[str, date]
    """Under `dmy`, `mdy` or both for numbers with the year last, and otherwise under ``."""
    is_packed: bool
    """Eight digits in a row, which are more often a reference."""


def mentions(line: str, today: date) -> list[Mention]:
    """Of lower-case text, from left to right."""
    found: list[Mention] = []
    if any(map(str.isdigit, line)):
        for match in (match for form in _FORMS for match in form.finditer(line)):
            is_free = all(match.end() <= each.start or each.end <= match.start() for each in found)
            if is_free and (days := dict(_days(match.groupdict(), today))):
                found.append(Mention(*match.span(), days, "packed" in match.groupdict()))
    return sorted(found, key=lambda mention: mention.start)


def _days(parts: dict[str, str], today: date) -> Iterator[tuple[str, date]]:
    year = int(parts["year"])
    if year < 100:
        year += 2000 if 2000 + year <= today.year + 1 else 1900
    if "either" in parts:
        one, other = parts["either"], parts["other"]
        readings = {"dmy": (other, one), "mdy": (one, other)}
    else:
        readings = {"": (parts["month"], parts["day"])}
    for order, (month, day) in readings.items():
        number = int(day) if day.isdigit() else _ORDINALS.index(day.replace(" ", "-")) + 1
        with suppress(ValueError):
            yield order, date(year, MONTH_OF.get(month) or int(month), number)
