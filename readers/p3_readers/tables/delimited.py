"""CSV and TSV."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import count, islice
from typing import BinaryIO, TextIO

from p3_common.errors import InputError, too_large
from p3_readers.base import Notice, ReadOptions, Record
from p3_readers.characters.decoding import HEAD_BYTES, Encoding
from p3_readers.characters.terminal_codes import without_terminal_codes
from p3_readers.tables.rows import Row, Table, no_id_column

_SEPARATORS = "\t;|,"
"""On a tie the first wins, because commas are the likeliest to be part of the text."""
_SEPARATOR_LINE = re.compile(r'"?sep=([^\r\n" ])"?[,;\t]*(?:\r\n?|\n)', re.IGNORECASE)
_LARGEST_FIELD_LIMIT = 2**31 - 1


def read_delimited(
    file: BinaryIO, encoding: Encoding, usual_separator: str, options: ReadOptions
) -> Iterator[Record | Notice]:
    csv.field_size_limit(_LARGEST_FIELD_LIMIT)  # `_Lines` holds each row to our own limit.
    with encoding.open(file) as stream:
        start = stream.read(HEAD_BYTES)
    declared = _SEPARATOR_LINE.match(start)
    separator = declared[1] if declared else _find_separator(start, usual_separator)

    with encoding.open(file) as stream:
        stray_quote = _find_stray_quote(_Lines(stream, options.max_bytes), separator)
    # Tab-separated files are often written without quoting, and then a quote is just text.
    quoted = stray_quote is None or separator != "\t"
    if stray_quote and quoted:
        yield Notice(f"The row at line {stray_quote} has a stray quote, and may be split wrongly.")

    with encoding.open(file) as stream:
        if declared:
            stream.readline()
        lines = _Lines(stream, options.max_bytes)
        table = Table(_rows(lines, separator, quoted), options.id_field)
        if options.id_field is not None and table.id_column is None and not table.is_header_only:
            raise no_id_column()
        yield from table.notices("It")
        yield from table.records(map(str, count(1)), separator, options.max_bytes)


class _Lines:
    """Feeds a CSV reader, and stops a row that grows past the limit before it fills the memory."""

    def __init__(self, stream: TextIO, max_bytes: int) -> None:
        self._stream = stream
        self._max_bytes = max_bytes
        self._row_length = 0
        self._lines_read = 0
        self.row_start = 1
        self.at_end = False

    def __iter__(self) -> Iterator[str]:
        while line := self._stream.readline(self._max_bytes + 1):
            self._lines_read += 1
            self._row_length += len(line)
            if self._row_length > self._max_bytes:
                raise too_large(self._max_bytes, f"The row at line {self.row_start}")
            if line != "\x1a":  # DOS ends a file so.
                yield line
        self.at_end = True

    def end_row(self) -> None:
        self._row_length = 0
        self.row_start = self._lines_read + 1


def _rows(lines: _Lines, separator: str, quoted: bool) -> Iterator[Row]:
    for cells in csv.reader(
        lines,
        delimiter=separator,
        skipinitialspace=True,
        quoting=csv.QUOTE_MINIMAL if quoted else csv.QUOTE_NONE,
    ):
        lines.end_row()
        yield Row(cells)


def _find_stray_quote(lines: _Lines, separator: str) -> int | None:
    """The line of the first row that breaks the quoting rules. One that never ends is an error."""
    trimmed = (
        re.sub(r'" +(?=[,;|\t\r\n]|$)', '"', line) if '" ' in line else line for line in lines
    )
    reader = csv.reader(trimmed, delimiter=separator, skipinitialspace=True, strict=True)
    first = None
    while not lines.at_end:
        try:
            next(reader, None)
        except csv.Error:
            if separator == "\t":
                return lines.row_start
            if lines.at_end and first is None:
                raise InputError(
                    f"The row at line {lines.row_start} opens a quote that is never closed. "
                    "Repair it, or name the file .txt to add it as plain text."
                ) from None
            first = first or lines.row_start
        lines.end_row()
    return first


def _find_separator(start: str, usual: str) -> str:
    """The one that gives the most rows of one width."""

    def fit(separator: str) -> tuple[int, int]:
        lines = io.StringIO(without_terminal_codes(start), newline="")
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
        widths = [len(row) for row in islice(reader, 200) if any(map(str.strip, row))]
        split = Counter(width for width in widths if width > 1)
        if not split:
            return 0, 0
        rows, width = max((rows, width) for width, rows in split.items())
        # A semicolon in a few of a single column's notes does not make a table.
        fits = (
            separator == usual
            or widths[0] > 1
            or (rows > 1 and (2 * rows > len(widths) or widths[-2:] == [width, width]))
        )
        # Rows that leave out their last cells still speak for the header's separator.
        return (split.total() if widths[0] == max(widths) else rows, width) if fits else (0, 0)

    fits = {separator: fit(separator) for separator in _SEPARATORS}
    best = max(fits, key=lambda separator: fits[separator])
    return best if fits[best] > (0, 0) else usual
