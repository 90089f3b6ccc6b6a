"""Collects the pieces of one document's text, within the limit."""

import re

from p3_common.errors import too_large
from p3_common.text.searchable import Text
from p3_readers.characters.terminal_codes import without_terminal_codes

SUPERSCRIPT = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")
"""Digits that are raised by formatting are spelled so, which keeps 10⁹ apart from 109."""

_SURROGATE = re.compile("[\ud800-\udfff]")


def well_formed(text: str) -> str:
    """The text at the same length without lone surrogates, which UTF-8 cannot store."""
    return text if text.isascii() else _SURROGATE.sub("\ufffd", text)


class TextBuilder:
    def __init__(self, max_bytes: int) -> None:
        self._max_bytes = max_bytes
        self._length = 0
        self._fields: list[str] = []
        self._pieces: list[str] = []
        self._interrupted: list[list[str]] = []

    def write(self, piece: str) -> None:
        self._length += len(piece)
        if self._length > self._max_bytes:
            raise too_large(self._max_bytes, "Its text")
        self._pieces.append(piece)

    def end_field(self) -> None:
        if field := without_terminal_codes("".join(self._pieces)).strip():
            self._fields.append(well_formed(field))
        self._pieces = []

    def begin_aside(self) -> None:
        """Starts fields, such as a text box, that do not interrupt the sentence around them."""
        self._interrupted.append(self._pieces)
        self._pieces = []

    def end_aside(self) -> None:
        self.end_field()
        self._pieces = self._interrupted.pop()

    def add_aside(self, *fields: str) -> None:
        for field in fields:
            self.begin_aside()
            self.write(field)
            self.end_aside()

    def finish(self) -> Text:
        while self._interrupted:
            self.end_aside()
        self.end_field()
        return Text.of_fields(self._fields)
