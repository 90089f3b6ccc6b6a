"""From the rows of a CSV file or a worksheet to records."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice
from statistics import median_low
from typing import NamedTuple

from p3_common.errors import InputError, too_large
from p3_common.text.field_names import LONGEST_NAME, column_names, unnamed
from p3_common.text.searchable import Text
from p3_readers.base import Fields, Notice, ReadOptions, Record
from p3_readers.characters.terminal_codes import without_terminal_codes
from p3_readers.characters.text_builder import well_formed
from p3_readers.tables.values import NOT_PLAIN, Values

_SAMPLE_ROWS = 60
_NUMBER = re.compile(r"[-+−(]?[.,]?\d[\d.,:/ -]*[%)]?")
_YEAR = re.compile(r"(19|20)\d\d")
_TOTAL = re.compile(r"(?i)(grand )?(totals?|totaa?le?|sum|summe|gesamt):?")
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_AMOUNT = re.compile(r"\W*(0|[1-9]\d*([,.\xa0\u202f]\d{3})*)([.,]\d+)?(E[+-]\d+)?[^\d%]*")


class Row(NamedTuple):
    cells: Sequence[str]
    extras: Sequence[str] = ()
    """More text to find the row by, such as its comments."""
    stored: Mapping[int, str] = {}
    """By column, a workbook's values where they are not what the cell shows."""


class Table:
    """Title rows, a header if there is one, and records.

    Telling them apart is a guess, so nothing is dropped on the strength of it: whatever stands
    above the first record is searched and returned with that record.
    """

    def __init__(self, rows: Iterable[Row], id_field: str | None) -> None:
        filled = (row for row in rows if row.extras or any(map(str.strip, row.cells)))
        sample = list(islice(filled, _SAMPLE_ROWS))
        cells: list[Sequence[str]] = [list(map(_shown, row.cells)) for row in sample]
        self.id_column: int | None = None
        if id_field is not None and (place := _find_name(cells, id_field)):
            header, self.id_column = place
            self._titles, self._has_header = header, True
        else:
            self._titles, self._has_header = _find_start(cells)
        first = self._titles + self._has_header
        if first >= len(sample):
            # With nothing below it, a header is the only record.
            first, self._titles, self._has_header, self.id_column = 0, 0, False, None
        self.is_header_only = len(sample) <= 1
        self._above = sample[:first]
        self._rows = chain(sample[first:], filled)
        self._has_units = (
            self._has_header
            and len(cells) > first + 1
            and not any(cells[first][:1])
            and _is_words_over_numbers(cells[first], cells[first + 1])
        )
        self._last: Sequence[str] = ()
        self._names, self._renamed = column_names(cells[first - 1] if self._has_header else [])

    def notices(self, subject: str) -> Iterator[Notice]:
        if self._titles:
            yield Notice(
                f"{subject} has {self._titles} title row(s), which go with its first record."
            )
        if not self._has_header and not self.is_header_only:
            yield Notice(f"{subject} seems to have no header, so its first row is a record.")
        if self._has_units:
            yield Notice(f"{subject} may have a row of units, which counts as its first record.")
        if self._renamed:
            yield Notice(
                f"{subject} repeats the name of a column. As fields, the later ones have a number "
                "after the name, starting with 2."
            )

    def closing_notices(self, subject: str) -> Iterator[Notice]:
        """They are known once the records have been read."""
        if _TOTAL.fullmatch(next(filter(None, map(str.strip, self._last)), "")):
            yield Notice(f"{subject} ends in a row of totals, which counts as a record.")

    def records(
        self, ids: Iterator[str], separator: str, options: ReadOptions, extras: Sequence[str] = ()
    ) -> Iterator[Record]:
        """`ids` serve if there is no id column. `extras` go with the first record."""
        above, max_bytes = self._above, options.max_bytes
        header = _as_csv(above[-1:] if self._has_header else [], separator)
        for number, row in enumerate(self._rows, 1):
            before = [text for each in above for text in _texts(each)] if number == 1 else []
            after = [*row.extras, *row.stored.values(), *(extras if number == 1 else ())]
            if sum(map(len, chain(before, row.cells, after))) > max_bytes:
                raise too_large(max_bytes, f"Record {number}")
            original = _as_csv(above, separator) if number == 1 else header
            original += _as_csv([row], separator)
            if len(original) > max_bytes:
                raise too_large(max_bytes, f"Record {number}")
            values = Values(options)
            for text in before:
                values.add("", text.strip())
            self._add_cells(row, values)
            for text in after:
                values.add("", text.strip())
            self._last = row.cells
            record_id = self._id(row, number) or next(ids)
            yield Record(record_id, original, Text.of_fields(values.texts), tuple(values.fields))

    def _add_cells(self, row: Row, values: Values) -> None:
        cells = list(map(str.strip, row.cells))
        names = self._names
        if not row.stored and len(cells) <= len(names) and not NOT_PLAIN.search("".join(cells)):
            values.texts += cells
            values.fields += [field for field in zip(names, cells, strict=False) if field[1]]
            return
        for at, cell in enumerate(cells):
            if not cell:
                continue
            name = names[at] if at < len(names) else unnamed(at)
            stored = row.stored.get(at)
            # A format may round an amount or hide a year, but it is part of a phone number.
            if stored and (_ISO_DATE.match(stored) or _AMOUNT.fullmatch(cell)):
                values.fields.append((name, stored))
                name = ""
            values.add(name, cell)

    def _id(self, row: Row, number: int) -> str | None:
        if self.id_column is None:
            return None
        if self.id_column >= len(row.cells) or not _shown(row.cells[self.id_column]):
            raise InputError(
                f"Record {number} has nothing in the column that --id-field names. "
                "Fill it in, or choose another column."
            )
        return _shown(row.cells[self.id_column])


def fields_in_row(cells: Iterable[tuple[str, str]], options: ReadOptions) -> Fields:
    """Of named cells that were read before."""
    values = Values(options)
    for name, cell in cells:
        values.add(name, cell.strip())
    return tuple(values.fields)


def no_id_column() -> InputError:
    return InputError("It has no column that --id-field names. Check the spelling in its header.")


def _texts(row: Row) -> tuple[str, ...]:
    return (*row.cells, *row.extras, *row.stored.values())


def _shown(cell: str) -> str:
    return well_formed(without_terminal_codes(cell).strip())


def _as_csv(rows: list[Row], separator: str) -> bytes:
    written = io.StringIO()
    csv.writer(written, delimiter=separator).writerows(row.cells for row in rows)
    return well_formed(written.getvalue()).encode()


def _find_name(rows: list[Sequence[str]], name: str) -> tuple[int, int] | None:
    """The row and column of a header cell. Its case matters only between rivals in one row."""
    for number, row in enumerate(rows):
        for spell in (str.strip, lambda cell: cell.strip().casefold()):
            if spell(name) in (spelled := [spell(cell) for cell in row]):
                return number, spelled.index(spell(name))
    return None


def _find_start(rows: list[Sequence[str]]) -> tuple[int, bool]:
    """The number of title rows, which are narrower than the table, and whether a header follows."""
    if len(rows) < 2:
        return 0, False
    widths = [
        max((at for at, cell in enumerate(row, 1) if cell.strip()), default=0) for row in rows
    ]
    usual = median_low(widths[len(rows) // 2 :])
    start = next(number for number, width in enumerate(widths) if width >= usual)
    if _groups_columns(rows[start : start + 3]):
        return start + 1, True
    if start + 1 < len(rows) and _names_columns(rows[start], rows[start + 1]):
        return start, True
    # The header is the narrow one when the last columns have no name.
    if start and (start + 1 == len(rows) or widths[start - 1] > 1):
        return (start - 1, True) if _names_columns(rows[start - 1], rows[start]) else (0, False)
    return (start, False) if all(width == 1 for width in widths[:start]) else (0, False)


def _groups_columns(rows: list[Sequence[str]]) -> bool:
    """Whether the first row has gaps, and the second is the header of the numbers below it."""
    return (
        len(rows) == 3 and "" in rows[0][1:] and all(rows[1]) and _is_words_over_numbers(*rows[1:])
    )


def _is_words_over_numbers(row: Sequence[str], below: Sequence[str]) -> bool:
    return not any(map(_NUMBER.fullmatch, row)) and any(
        cell and _NUMBER.fullmatch(under) for cell, under in zip(row, below, strict=False)
    )


def _names_columns(row: Sequence[str], below: Sequence[str]) -> bool:
    """False if a cell is a number, date or code like the one under it."""
    for cell, under in zip(map(str.strip, row), map(str.strip, below), strict=False):
        if len(cell) > LONGEST_NAME:
            return False
        if _YEAR.fullmatch(cell) and not _YEAR.fullmatch(under):
            continue
        shape = re.sub(r"\d+", "0", cell)
        if "0" in shape and shape == re.sub(r"\d+", "0", under):
            return False
        if _NUMBER.fullmatch(cell) and _NUMBER.fullmatch(under):
            return False
    return True
