"""A value as a number or a time, whichever it is."""

import re

from p3_common.fields.numbers import read_number
from p3_common.fields.readings import TEXT, Reading
from p3_common.fields.times import read_time

_LONGEST = 64
NEITHER = re.compile(r"[A-Za-z]-?\d|\D{24}|\D*\Z")
"""A quick way to tell most text."""


def read_value(value: str) -> Reading:
    if len(value) > _LONGEST or NEITHER.match(value):
        return TEXT
    number = read_number(value)
    return number if number.form else read_time(value)
