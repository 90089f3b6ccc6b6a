"""Splits delimited text into rows, so that a fault in one row costs no other."""

import csv
import re
from collections import deque
from collections.abc import Iterator
from typing import TextIO

from p3_common.errors import InputError, LimitError, too_large

MOST_SEPARATORS = 5_000_000
_PIECE = 1 << 20
_ENOUGH_LINES = 1000
"""So many lines that look like rows are not one cell."""
_LARGEST_FIELD_LIMIT = 2**31 - 1


class Splitter:
    def __init__(self, stream: TextIO, separator: str, max_bytes: int, is_dump: bool) -> None:
        """In a database's dump, a backslash escapes separators and line ends too."""
        csv.field_size_limit(_LARGEST_FIELD_LIMIT)  # Each row is held to our own limit.
        self._stream = stream
        self._separator = separator
        self._max_bytes = max_bytes
        self._is_dump = is_dump
        self._returned: deque[str] = deque()
        self._returned_length = self._read_length = 0
        self._length = self._separators = 0
        self._width = 0
        self._line = 1
        self._spaced_quote = re.compile(rf'" +(?=[{re.escape(separator)}\r\n]|$)')
        self.stray: list[int] = []
        """The lines with a quote that breaks the rules."""
        self.doubtful: list[int] = []
        """The lines at which a quoted cell starts whose lines look like rows."""

    def __iter__(self) -> Iterator[list[str]]:
        separator, spaced = self._separator, self._separator + " "
        while line := self._next_line():
            taken = [line]
            if self._is_dump and "\\" in line:
                cells = self._escaped(taken) or self._quoted(taken)
            elif '"' in line:
                cells = self._quoted(taken)
            else:
                cells = line.rstrip("\r\n").split(separator)
                if spaced in line or line[0] == " ":
                    cells = [cell.lstrip(" ") for cell in cells]
            self._line += len(taken)
            self._length = self._separators = 0
            if len(cells) > 1 or (cells and cells[0] and not self._width):
                self._width = len(cells)
            yield cells

    def _next_line(self) -> str:
        """Stops a row that grows past a limit before it fills the memory."""
        if self._returned:
            return self._counted(self._returned.popleft())
        line = self._counted(self._stream.readline(_PIECE))
        if len(line) == _PIECE:
            pieces = [line]
            while len(pieces[-1]) == _PIECE and pieces[-1][-1] not in "\r\n":
                pieces.append(self._counted(self._stream.readline(_PIECE)))
            line = "".join(pieces)
        self._read_length += len(line)
        return "" if line == "\x1a" else line  # DOS ends a file so.

    def _counted(self, piece: str) -> str:
        self._length += len(piece)
        self._separators += piece.count(self._separator)
        if self._length > self._max_bytes:
            raise too_large(self._max_bytes, f"The row at line {self._line}")
        if self._separators > MOST_SEPARATORS:
            raise LimitError(
                f"The row at line {self._line} has more than {MOST_SEPARATORS:,} separators, the "
                "limit for one row. Split it, or name the file .txt to add it as plain text."
            )
        return piece

    def _more(self, taken: list[str]) -> Iterator[str]:
        """The lines of this row, of which `taken` keeps those that were asked for."""
        yield taken[0]
        while line := self._next_line():
            taken.append(line)
            yield line
            if len(taken) == _ENOUGH_LINES and self._width > 1 and self._share_of_rows(taken) > 0.9:
                return

    def _give_back(self, taken: list[str]) -> None:
        self._returned.extendleft(reversed(taken[1:]))
        self._returned_length += sum(map(len, taken[1:]))
        del taken[1:]
        self._length = self._separators = 0
        if self._returned_length > 20 * self._read_length + _PIECE:
            raise InputError(
                f"Up to line {self._line}, too many rows open a quote that is never closed. "
                "Repair them, or name the file .txt to add it as plain text."
            )

    def _parsed(self, lines: Iterator[str]) -> list[str] | None:
        reader = csv.reader(lines, delimiter=self._separator, skipinitialspace=True, strict=True)
        try:
            return next(reader)
        except csv.Error:
            return None

    def _quoted(self, taken: list[str]) -> list[str]:
        if '\\"' in taken[0]:
            plain = self._parsed(iter(taken))
            if plain is None or len(plain) != self._width:
                cells = self._escaped(taken)
                if cells and (plain is None or len(cells) == self._width):
                    return cells
                self._give_back(taken)
        cells = self._parsed(self._more(taken))
        if cells is None and self._spaced_quote.search(taken[-1]):
            self._give_back(taken)
            cells = self._parsed(self._spaced_quote.sub('"', line) for line in self._more(taken))
        if cells is not None and (len(taken) == 1 or not self._swallows_rows(taken, cells)):
            return cells
        if cells is None and '\\"' in taken[-1]:
            self._give_back(taken)
            if cells := self._escaped(taken):
                return cells
        self.stray.append(self._line)
        # Quotes within a cell of several lines, which were not doubled.
        if len(taken) > 1 and self._share_of_rows(taken[1:]) < 0.5 and not self._start_alike(taken):
            cells = self._loosely("".join(taken), r".*?")
            if len(cells) == self._width and not any(cell.startswith('"') for cell in cells):
                return cells
        self._give_back(taken)
        cells = self._loosely(taken[0], ".*?")
        return cells if len(cells) == self._width else self._loosely(taken[0], '(?:[^"]|"")*+')

    def _start_alike(self, lines: list[str]) -> bool:
        """Whether each starts with a number, date or code of one shape."""
        starts = {re.sub(r"\d+", "0", line.partition(self._separator)[0]) for line in lines}
        return len(starts) == 1 and "0" in starts.pop()

    def _swallows_rows(self, taken: list[str], cells: list[str]) -> bool:
        """Whether two stray quotes only happen to pair up."""
        if self._width < 2 or self._share_of_rows(taken) < 1:
            return False
        if self._separator == "\t" or len(cells) != self._width or self._start_alike(taken):
            return True
        if self._width + len(taken) > 4:
            self.doubtful.append(self._line)
        return False

    def _share_of_rows(self, lines: list[str]) -> float:
        filled = [line for line in lines if line.strip()] or lines
        return sum(line.count(self._separator) + 1 == self._width for line in filled) / len(filled)

    def _loosely(self, row: str, within_quotes: str) -> list[str]:
        """A quote is text unless it has a partner at the end of the cell."""
        end = re.escape(self._separator)
        if len(row) > _PIECE // 16:  # Looking ahead from each quote would take too long.
            within_quotes = '[^"]*+'
        cell = re.compile(rf'(?s) *(?:"({within_quotes})" *|([^{end}]*)){end}')
        found = cell.findall(row.rstrip("\r\n") + self._separator)
        return [bare or quoted.replace('""', '"') for quoted, bare in found]

    def _escaped(self, taken: list[str]) -> list[str] | None:
        """Reads a row in which a backslash protects a quote. Other escapes stay as they are."""
        protected = '"' + (self._separator + "\r\n" if self._is_dump else "")

        def doubled(escape: re.Match[str]) -> str:
            return escape[0] if escape[1] in protected else escape[0].replace("\\", "\\\\")

        lines = (re.sub(r"(?s)\\(.)", doubled, line) for line in self._more(taken))
        reader = csv.reader(
            lines, delimiter=self._separator, escapechar="\\", skipinitialspace=True, strict=True
        )
        try:
            cells = next(reader)
        except csv.Error:
            cells = None
        if cells is None or (len(taken) > 1 and self._share_of_rows(taken) == 1):
            self._give_back(taken)
            return None
        return cells
