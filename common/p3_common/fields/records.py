"""The names and values in a record's original, which is a row under its header or a JSON value."""

import csv
import io
import json
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from p3_common.text.field_names import column_names, unnamed
from p3_common.text.searchable import Text

_TABLE_SUFFIXES = (".csv", ".tsv", ".tab", ".xlsx", ".xlsm", ".xltx", ".xls", ".ods", ".fods")
_SEPARATORS = ",\t;|"


class Cells(NamedTuple):
    header: list[str]
    row: list[str]

    def named(self) -> list[tuple[str, str]]:
        names = column_names([cell.strip() for cell in self.header])[0]
        names += map(unnamed, range(len(names), len(self.row)))
        return list(zip(names, [*self.row, *[""] * len(names)], strict=False))


def cells_of(file: str, original: bytes, text: Text) -> Cells | None:
    """None unless it is a row of a table. Its text tells which separator it was written with."""
    if not original.endswith(b"\r\n") or not file.lower().endswith(_TABLE_SUFFIXES):
        return None
    source, values = original.decode(errors="replace"), set(text.fields())
    csv.field_size_limit(max(csv.field_size_limit(), len(source)))

    def fit(cells: Cells) -> tuple[int, bool, int]:
        known = sum(len(cell) + 1 for cell in cells.row if cell.strip() in values)
        return known, len(cells.header) == len(cells.row), len(cells.row)

    ways = []
    for separator in [each for each in _SEPARATORS if each in source] or ",":
        with suppress(csv.Error):
            *above, row = csv.reader(io.StringIO(source, newline=""), delimiter=separator)
            ways.append(Cells(above[-1] if above else [], row))
    return max(ways, key=fit, default=None)


def fields_of(file: str, original: bytes, text: Text) -> list[tuple[str, str]]:
    """In the record's order, as they are written. An item of a list repeats the list's name."""
    if cells := cells_of(file, original, text):
        return [(name, value.strip()) for name, value in cells.named() if value.strip()]
    try:
        source = original.decode("utf-8-sig")
        value = json.loads(source, parse_int=str, parse_float=str, parse_constant=str, strict=False)
        return list(_flattened("", value))
    except (ValueError, RecursionError):
        return []


def _flattened(name: str, value: object) -> Iterator[tuple[str, str]]:
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _flattened(f"{name}.{key}" if name else key, item)
    elif isinstance(value, list):
        for item in value:
            yield from _flattened(name, item)
    elif name and value not in (None, ""):
        written = value if isinstance(value, str) else json.dumps(value)
        yield name.encode(errors="replace").decode(), written.encode(errors="replace").decode()
