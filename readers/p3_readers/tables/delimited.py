"""CSV and TSV."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import count, islice
from typing import BinaryIO

from p3_readers.base import Notice, ReadOptions, Record, listed
from p3_readers.characters.decoding import HEAD_BYTES, Encoding
from p3_readers.characters.terminal_codes import without_terminal_codes
from p3_readers.tables.rows import Row, Table, no_id_column
from p3_readers.tables.splitting import Splitter

_SEPARATORS = "\t;|,"
"""On a tie the first wins, because commas are the likeliest to be part of the text."""
_SEPARATOR_LINE = re.compile(r'"?sep=([^\r\n" ])"?[,;\t]*(?:\r\n?|\n)', re.IGNORECASE)
_ESCAPES = {"n": "\n", "r": "\r", "t": "\t", "\\": "\\", "'": "'", '"': '"'}
_ESCAPE = re.compile(r"""\\([nrt\\'"])""")
# A name as in CORP\nancy has a word on both sides of the backslash.
_MAYBE_A_PATH = re.compile(r"(?<!\\[nrt])(?<![^\w])\\[nrt][a-z]|\\\\")


def read_delimited(
    file: BinaryIO, encoding: Encoding, usual_separator: str, options: ReadOptions
) -> Iterator[Record | Notice]:
    with encoding.open(file) as stream:
        start = stream.read(HEAD_BYTES)
    declared = _SEPARATOR_LINE.match(start)
    separator = declared[1] if declared else _find_separator(start, usual_separator)
    is_dump = _is_dump(start, separator)

    with encoding.open(file) as stream:
        if declared:
            stream.readline()
        splitter = Splitter(stream, separator, options.max_bytes, is_dump)
        is_fenced = start.startswith("```")  # It was copied out of Markdown.
        rows = (
            _row(cells, is_dump)
            for cells in splitter
            if not (is_fenced and re.fullmatch(r"```\w*\s*", "".join(cells)))
        )
        table = Table(rows, options.id_field)
        if options.id_field is not None and table.id_column is None and not table.is_header_only:
            raise no_id_column()
        yield from table.notices("It")
        yield from table.records(map(str, count(1)), separator, options)
        yield from table.closing_notices("It")
    # Tab-separated files are often written without quoting, and then a quote is just text.
    if splitter.stray and separator != "\t":
        where = listed("line", [line + bool(declared) for line in splitter.stray])
        yield Notice(f"A stray quote in {where} is read as text. Its row may be split wrongly.")
    if splitter.doubtful:
        where = listed("line", [line + bool(declared) for line in splitter.doubtful])
        yield Notice(
            f"The quoted cell that starts in {where} has lines that look like rows. "
            "If they are rows, remove the quote."
        )


def _is_dump(start: str, separator: str) -> bool:
    """PostgreSQL and MySQL write an empty value as \\N, and protect a separator by a backslash."""
    if "\\" not in start:
        return False
    end = re.escape(separator)
    if re.search(rf"(?m)(^|{end})\\N({end}|\r?$)", start):
        return True
    escapes = set(re.findall(r"(?s)\\(.)", start))
    if not escapes & {separator, "\n"} or escapes - {*_ESCAPES, separator, "\n"}:
        return False

    def widths(escapechar: str | None) -> set[int]:
        rows = csv.reader(
            io.StringIO(start, newline=""), delimiter=separator, escapechar=escapechar
        )
        found = [len(row) for row in rows if row]
        return set(found[:-1] if len(start) == HEAD_BYTES else found)

    return len(widths("\\")) == 1 < len(widths(None))


def _row(cells: list[str], is_dump: bool) -> Row:
    """Undoes backslash escapes. A cell that may be a path as well is found both ways."""
    if "\\" not in "".join(cells):
        return Row(cells)
    extras = []
    for at, cell in enumerate(cells):
        if cell == "\\N":
            cells[at] = ""
        elif is_dump or not (
            "\\" in _ESCAPE.sub("", cell) or re.search(r"\b[A-Z]:\\|^[{[]|\x1b", cell)
        ):
            plain = _ESCAPE.sub(lambda escape: _ESCAPES[escape[1]], cell)
            if is_dump or not _MAYBE_A_PATH.search(cell):
                cells[at] = plain
            else:
                extras.append(plain)
    return Row(cells, extras)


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
