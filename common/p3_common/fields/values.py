"""A value as a number or a time, whichever it is."""

import re

from p3_common.fields.numbers import CURRENCIES, read_number
from p3_common.fields.readings import TEXT, Reading
from p3_common.fields.times import WEEKDAYS, read_time
from p3_common.text.months import MONTH_OF

_OPENINGS = "|".join({*(name[:3] for name in MONTH_OF), *WEEKDAYS, *CURRENCIES})
NEITHER = re.compile(rf"[A-Za-z]-?\d|(?i:(?!{_OPENINGS})[a-z]{{3}})|(?s:.{{65}})|\D*\Z")
"""A quick way to tell most text."""


def read_value(value: str) -> Reading:
    if NEITHER.match(value):
        return TEXT
    number = read_number(value)
    return number if number.form else read_time(value)
