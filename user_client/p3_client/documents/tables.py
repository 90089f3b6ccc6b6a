"""Puts a record file together from its records, once its original has gone with one of them."""

import re
from collections.abc import Callable

_ROW_END = b"\r\n"
_WORKBOOKS = (".xlsx", ".xlsm", ".xltx", ".xls", ".ods", ".fods")
_TABLES = (".csv", ".tsv", ".tab", *_WORKBOOKS)
_MAIL_HEADER = re.compile(rb"[A-Za-z][\w-]*:")
_LATER_MAIL_HEADER = re.compile(rb"\n(From|To|Date|Subject):", re.IGNORECASE)
_MESSAGE_START = b"From MAILER-DAEMON Thu Jan  1 00:00:00 1970\n"


class Joiner:
    """Rows come as CSV under one header, mail as a mailbox, and other records one after another."""

    def __init__(self, name: str, warn: Callable[[str], None]) -> None:
        self._name, self._warn = name, warn
        self._has_begun = False
        self._header: list[bytes] = []

    def next(self, record: bytes) -> bytes:
        """What the file gains by this record."""
        if not self._has_begun:
            self._has_begun = True
            form = ", as CSV" if self._name.lower().endswith(_WORKBOOKS) else ""
            self._warn(
                f"{self._name} is put together from its stored records{form}: a record was "
                "removed, or its add was interrupted."
            )
        is_table = self._name.lower().endswith(_TABLES)
        if not is_table and _MAIL_HEADER.match(record):
            return _MESSAGE_START + record.replace(b"\nFrom ", b"\n>From ").rstrip(b"\n") + b"\n\n"
        if not (is_table and record.endswith(_ROW_END)):
            return record
        *above, row = _rows(record)
        header, self._header = self._header, above[-1:]
        return row if header == self._header else record


def ending_of(name: str, record: bytes) -> str:
    """The ending by which a desktop knows what to open this record with."""
    if record.endswith(_ROW_END):
        for ending in _TABLES:
            if f"{ending}#" in name.lower():
                return ".tsv" if ending in (".tsv", ".tab") else ".csv"
    if _MAIL_HEADER.match(record) and _LATER_MAIL_HEADER.search(record):
        return ".eml"
    return ".json" if record.startswith(b"{") and record.rstrip().endswith(b"}") else ".txt"


def _rows(record: bytes) -> list[bytes]:
    """A line end between quotes is part of a cell."""
    rows, lines, quotes = [], [], 0
    for line in record.removesuffix(_ROW_END).split(_ROW_END):
        lines.append(line + _ROW_END)
        if (quotes := quotes + line.count(b'"')) % 2 == 0:
            rows.append(b"".join(lines))
            lines = []
    return [*rows, b"".join(lines)] if lines else rows
