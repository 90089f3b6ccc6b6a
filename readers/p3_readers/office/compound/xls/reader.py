"""The rows of an old workbook, spelled as those of an XLSX file are."""

import io
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import xlrd
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH

from p3_readers.base import Notice, ReadOptions, Record
from p3_readers.office.compound.xls.drawings import drawn_texts, records
from p3_readers.office.runs import spelled
from p3_readers.tables import sheets
from p3_readers.tables.cell_formats import spellings
from p3_readers.tables.rows import Row
from p3_readers.tables.sheets import Sheet

_SUPERSCRIPT = 1
_DEFINED_NAME, _UNKNOWN_RECORD = 0x18, b"\xff\x7f"


def read_xls(stream: bytes, options: ReadOptions) -> Iterator[Record | Notice]:
    drawn = drawn_texts(stream)
    workbook = _Workbook(_without_names(stream), options.encoding)
    yield from sheets.records(workbook.sheets(drawn), options)
    yield from sheets.value_notices(0, workbook.has_regional_dates)
    if workbook.has_guessed_encoding:
        yield Notice("Its encoding was guessed as iso-8859-1. If that is wrong, use --encoding.")


def _without_names(stream: bytes) -> bytes:
    """xlrd evaluates the formulas of named ranges, and gives up the workbook over some."""
    changed = bytearray(stream)
    for at, kind, _ in records(stream):
        if kind == _DEFINED_NAME:
            changed[at : at + 2] = _UNKNOWN_RECORD
    return bytes(changed)


class _Workbook:
    def __init__(self, stream: bytes, encoding: str | None) -> None:
        # Since Excel 97 all text is in Unicode, for which xlrd ignores the encoding.
        self._book: Any = xlrd.open_workbook(
            file_contents=stream,
            logfile=io.StringIO(),
            encoding_override=encoding,
            formatting_info=True,
            on_demand=True,
            ragged_rows=True,
        )
        self._epoch = MAC_EPOCH if self._book.datemode else WINDOWS_EPOCH
        self.has_regional_dates = False
        self.has_guessed_encoding = not encoding and self._book.encoding == "iso-8859-1"

    def sheets(self, drawn: dict[str, list[str]]) -> Iterator[Sheet]:
        for index, name in enumerate(self._book.sheet_names()):
            yield Sheet(name, self._rows(self._book.sheet_by_index(index)), drawn.pop(name, []))
            self._book.unload_sheet(index)
        for name, texts in drawn.items():
            yield Sheet(name, [], texts)

    def _rows(self, sheet: Any) -> Iterator[Row]:
        comments = defaultdict(list)
        for (row, _), note in sheet.cell_note_map.items():
            comments[row].append(note.text)
        for row in range(sheet.nrows):
            cells, values = [], {}
            for column in range(sheet.row_len(row)):
                shown, stored = self._spell(sheet, row, column)
                cells.append(shown)
                if stored != shown:
                    values[column] = stored
            while cells and not cells[-1]:
                cells.pop()
            yield Row(cells, comments.pop(row, []), values)
        yield from map(Row, comments.values())

    def _spell(self, sheet: Any, row: int, column: int) -> tuple[str, str]:
        """As shown and as stored."""
        kind, value = sheet.cell_type(row, column), sheet.cell_value(row, column)
        if kind in (xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK):
            return "", ""
        index, styles = sheet.cell_xf_index(row, column), self._book.xf_list
        font, key = (
            (styles[index].font_index, styles[index].format_key)
            if 0 <= index < len(styles)
            else (0, 0)
        )
        if kind in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
            return spellings(value, self._format(key), self._epoch)
        if kind == xlrd.XL_CELL_TEXT:
            runs = [(0, font), *sheet.rich_text_runlist_map.get((row, column), ()), (None, 0)]
            text = "".join(
                self._run(value[start:end], font) for (start, font), (end, _) in pairwise(runs)
            )
        elif kind == xlrd.XL_CELL_BOOLEAN:
            text = "TRUE" if value else "FALSE"
        else:
            text = xlrd.error_text_from_code.get(value, "#N/A")
        return text, text

    def _format(self, key: int) -> str:
        # Before Excel 5 the formats were numbered as they came.
        if key in sheets.REGIONAL_DATES and self._book.biff_version >= 50:
            self.has_regional_dates = True
            return sheets.REGIONAL_DATES[key]
        return getattr(self._book.format_map.get(key), "format_str", None) or "General"

    def _run(self, text: str, index: int) -> str:
        if index >= len(self._book.font_list):
            return text
        font = self._book.font_list[index]
        return spelled(text, font.name, font.escapement == _SUPERSCRIPT)
