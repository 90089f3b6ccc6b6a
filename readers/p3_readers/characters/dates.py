"""Dates as fields hold them."""

import re

_DAY = re.compile(r"\s*(\d{4})([-.]?)(0[1-9]|1[0-2])\2(0[1-9]|[12]\d|3[01])", re.ASCII)


def iso_date(stamp: str) -> str:
    """`2026-03-04` for a time that starts so or with `20260304`. Empty if it names no day."""
    day = _DAY.match(stamp)
    return "-".join(day.group(1, 3, 4)) if day else ""
