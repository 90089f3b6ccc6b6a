"""What one written value can mean. Its column decides between two readings."""

from typing import NamedTuple

NUMBER, TIME, CLOCK = 1, 2, 4
"""The kinds. A value of none of them is text, and a clock is a time of day without a date."""
KINDS = NUMBER | TIME | CLOCK
TWO_WAYS = 8
FIRST_WAY, SECOND_WAY = 16, 32
"""It can only have a decimal point or its day first, or only a decimal comma or its month first."""
ZONED = 64
SHORT_YEAR = 128
CODE = 256
"""It has leading zeros."""
INEXACT = 512
"""It has more digits than a float keeps."""
LONG = 1024


class Reading(NamedTuple):
    """A time is in microseconds from 1970, by its own clock unless it is zoned."""

    form: int = 0
    first: float = 0.0
    second: float = 0.0
    """The other reading, if it has two."""
    unit: str = ""


TEXT = Reading()
