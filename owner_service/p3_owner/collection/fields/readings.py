"""What each of a column's values can mean. The usual spellings are read many at a time."""

import re
import zlib
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from p3_common.fields.readings import FIRST_WAY, LONG, NUMBER, TIME, TWO_WAYS, ZONED
from p3_common.fields.values import NEITHER, read_value
from p3_owner.collection.fields.long_values import LONGEST

READING = np.dtype([("form", "<u2"), ("first", "<f8"), ("second", "<f8"), ("unit", "<u4")])
Readings = NDArray[np.void]

_FEW = 32
_DATE = r"[12]\d{3}-\d\d-\d\d"
_CLOCK = r"[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,6})?)?"


def unit_number(unit: str) -> int:
    return zlib.crc32(unit.encode())


def _numbers(form: int, values: list[str]) -> tuple[int, Any, Any]:
    first = np.array(list(map(float, values)))
    return form, first, np.rint(first * 1000) if form & TWO_WAYS else first


def _times(zone_length: int, values: list[str]) -> tuple[int, Any, Any]:
    clocks = [value[:-zone_length] for value in values] if zone_length else values
    times = np.array(clocks, "datetime64[us]").astype(np.int64)
    if zone_length > 1:
        zones = [value[-zone_length:] for value in values]
        shifts = {zone: read_value(f"1970-01-01T00:00{zone}").first for zone in set(zones)}
        times += np.array(list(map(shifts.__getitem__, zones)), np.int64)
    return TIME | ZONED * bool(zone_length), times, times


_USUAL: list[tuple[Callable[[str], object], Callable[[list[str]], tuple[int, Any, Any]]]] = [
    (NEITHER.match, lambda values: (0, 0, 0)),
    *(
        (re.compile(pattern, re.ASCII).fullmatch, read)
        for pattern, read in (
            (r"-?(?:0|[1-9]\d{0,14})", partial(_numbers, NUMBER)),
            (r"-?[1-9]\d{0,2}\.\d{3}", partial(_numbers, NUMBER | TWO_WAYS)),
            (r"-?(?:0|[1-9]\d{0,14})\.\d{1,20}", partial(_numbers, NUMBER | FIRST_WAY)),
            (rf"{_DATE}(?:{_CLOCK})?", partial(_times, 0)),
            (rf"{_DATE}{_CLOCK}Z", partial(_times, 1)),
            (rf"{_DATE}{_CLOCK}[-+]\d\d:\d\d", partial(_times, 6)),
        )
    ),
]


def readings_of(values: Sequence[str]) -> Readings:
    readings, left = np.zeros(len(values), READING), np.arange(len(values))
    is_long = np.fromiter(map(len, values), np.intp, len(values)) > LONGEST
    readings["form"][is_long] = LONG
    values, left = list(compress(values, (~is_long).tolist())), left[~is_long]
    for fits, read in _USUAL:
        if len(values) < _FEW:
            break
        # One in a hundred will tell whether a spelling is worth a pass.
        if not any(map(fits, values[:: 1 + len(values) // 100])):
            continue
        chosen = np.array(list(map(bool, map(fits, values))))
        with suppress(ValueError):  # Such as the 30th of February.
            made = read(list(compress(values, chosen.tolist())))
            for name, column in zip(("form", "first", "second"), made, strict=True):
                readings[name][left[chosen]] = column
            values, left = list(compress(values, (~chosen).tolist())), left[~chosen]
    if values:
        each = map(read_value, values)
        readings[left] = [(form, a, b, unit_number(unit)) for form, a, b, unit in each]
    return readings
