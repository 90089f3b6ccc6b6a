"""From the sheets of a workbook, in whichever format, to records."""

from collections.abc import Iterable, Iterator
from itertools import count
from typing import NamedTuple

from p3_common.errors import too_large
from p3_readers.base import Notice, ReadOptions, Record
from p3_readers.tables.rows import Row, Table, no_id_column

REGIONAL_DATES = {
    **dict.fromkeys([14, *range(27, 32), *range(34, 37), *range(50, 59)], "yyyy-mm-dd"),
    22: "yyyy-mm-dd hh:mm",
}
"""The numbers of Excel's built-in formats whose look depends on the computer's region."""
_MOST_COMPRESSION = 50
"""Sheets are streamed, so they may pass the limit. Real ones shrink to about a tenth."""


class Sheet(NamedTuple):
    name: str
    rows: Iterable[Row]
    drawn: list[str]
    """The text of its boxes and charts."""


def require_in_proportion(unpacked: int, size: int, options: ReadOptions) -> None:
    streamable = 0 if options.whole else _MOST_COMPRESSION * size
    if unpacked > max(options.max_bytes, streamable):
        raise too_large(options.max_bytes, "Unpacked, it")


def records(sheets: Iterable[Sheet | Notice], options: ReadOptions) -> Iterator[Record | Notice]:
    numbers = map(str, count(1))
    without_ids: list[Notice] = []
    has_ids = False
    position = 0
    for sheet in sheets:
        if isinstance(sheet, Notice):
            yield sheet
            continue
        position += 1
        table = Table(_rows(sheet), options.id_field)
        ids: Iterator[str] = numbers
        if table.id_column is not None:
            has_ids = True
        elif options.id_field is not None:
            ids = map(f"sheet{position}.{{}}".format, count(1))
            if not table.is_header_only:
                without_ids.append(
                    Notice(f"Sheet {position} has no --id-field column, so its rows are numbered.")
                )
        yield from table.notices(f"Sheet {position}")
        yield from table.records(ids, ",", options, extras=[sheet.name, *sheet.drawn])
        yield from table.closing_notices(f"Sheet {position}")
    if without_ids and not has_ids:
        raise no_id_column()
    yield from without_ids


def value_notices(unevaluated: int, has_regional_dates: bool) -> Iterator[Notice]:
    if unevaluated:
        yield Notice(
            f"{unevaluated} formula(s) have no stored result, so only their text is "
            "searched. Save the workbook from a spreadsheet program to store the results."
        )
    if has_regional_dates:
        yield Notice("Dates whose look depends on the computer's region are read as YYYY-MM-DD.")


def _rows(sheet: Sheet) -> Iterator[Row]:
    """What is drawn goes with the first record, so a sheet without cells gets one for it."""
    is_empty = True
    for row in sheet.rows:
        is_empty = is_empty and not "".join(row.cells).strip()
        yield row
    if is_empty and sheet.drawn:
        yield Row(sheet.drawn)
