"""A value as a number or a time, whichever it is."""

import re

from p3_common.fields.numbers import read_number
from p3_common.fields.readings import TEXT, Reading
from p3_common.fields.times import read_time

_LONGEST = 64
_DIGIT = re.compile(r"\d")
_CODE_OR_PROSE = re.compile(r"[A-Za-z]-?\d|\D{24}")


def read_value(value: str) -> Reading:
    if len(value) > _LONGEST or not _DIGIT.search(value) or _CODE_OR_PROSE.match(value):
        return TEXT
    number = read_number(value)
    return number if number.form else read_time(value)
