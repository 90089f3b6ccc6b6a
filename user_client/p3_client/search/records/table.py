"""Hits as CSV, under one header that has every column of any of them."""

import csv
import io
import json
import re
import zlib
from collections.abc import Iterable, Iterator
from itertools import islice

from p3_client.search.hit import Hit
from p3_common.errors import LimitError

MOST_COLUMNS = 16_384
"""As in a spreadsheet."""

_OWN = ("name", "modified")
_ROWS_A_BLOCK = 1000
_FORMULA = re.compile(r"[\t\r\n]|\s*[-=+@\uff1d\uff0b\uff0d\uff20]")
_NUMBER = re.compile(r"[-+]\d*[.,]?\d+([eE][-+]?\d+)?", re.ASCII)


def csv_lines(hits: Iterable[Hit]) -> Iterator[str]:
    """The header, and a line for each hit. The rows wait for the header, packed, in memory."""
    places = {name: place for place, name in enumerate(_OWN)}
    rows = (
        [(places.setdefault(name, len(places)), value) for name, value in _cells(hit).items()]
        for hit in hits
    )
    blocks = []
    while block := list(islice(rows, _ROWS_A_BLOCK)):
        if len(places) > MOST_COLUMNS:
            raise LimitError(
                f"The matches have more than {MOST_COLUMNS:,} different fields. Use --records."
            )
        blocks.append(zlib.compress(json.dumps(block).encode(), 1))
    yield csv_line(places)
    for packed in blocks:
        for row in map(dict, json.loads(zlib.decompress(packed))):
            yield csv_line(row.get(place, "") for place in range(len(places)))


def _cells(hit: Hit) -> dict[str, str]:
    cells = {"name": hit.name, "modified": hit.modified.isoformat() if hit.modified else ""}
    if (record := hit.record) is None:
        return cells | {"text": str(hit.passage() or "")}
    if isinstance(record, str):
        return cells | {"text": record}
    # A row's empty cells keep their columns, and so the columns keep their order.
    is_flat = isinstance(record, dict) and all(isinstance(v, str) for v in record.values())
    for name, value in record.items() if is_flat else hit.fields or [("text", json.dumps(record))]:
        column = f"record.{name}" if name.removeprefix("record.") in _OWN else name
        cells[column] = f"{cells[column]}; {value}" if column in cells else value
    return cells


def csv_line(cells: Iterable[str]) -> str:
    csv.writer(line := io.StringIO()).writerow(map(_as_text, cells))
    return line.getvalue().encode(errors="replace").decode()


def _as_text(cell: str) -> str:
    """A spreadsheet would run a cell that starts like a formula. A signed number is none."""
    return f"'{cell}" if _FORMULA.match(cell) and not _NUMBER.fullmatch(cell) else cell
