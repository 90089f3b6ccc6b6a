"""The text of a Word file, as it reads with all tracked changes accepted."""

import io
import re
from array import array
from bisect import bisect_right
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

from p3_common.errors import too_large
from p3_readers.base import Notice, ReadOptions, WholeFile
from p3_readers.characters import decoding
from p3_readers.characters.text_builder import TextBuilder
from p3_readers.office.compound.container import Storage, number, utf16
from p3_readers.office.compound.doc.formatting import Formatting, Look
from p3_readers.office.compound.doc.streams import Piece, Streams
from p3_readers.office.parts import EMBEDDED_NOTICE
from p3_readers.office.runs import spelled, symbol_of_field

_CONTROL_OR_TEXT = re.compile("[\0-\x1f]|[^\0-\x1f]+")
_CHARACTERS = {"\t": "\t", "\x0b": "\n", "\x0c": "\n", "\x0e": "\n", "\x1e": "-", "\x02": " "}
_FIELD_START, _FIELD_RESULT, _FIELD_END, _CELL_END, _OBJECT = "\x13\x14\x15\x07\x01"
_DROP_DOWN = 2
_PLAIN = Look("", False, False, "", None, False, False, False)


def read_doc(root: Storage, options: ReadOptions) -> Iterator[WholeFile | Notice]:
    streams = Streams(root)
    pieces = list(streams.pieces())
    if pieces[-1].end > options.max_bytes:
        raise too_large(options.max_bytes, "Its text")
    if pieces[-1].end > len(streams.main):
        raise ValueError("The text does not fit the file.")
    writer = _Writer(TextBuilder(options.max_bytes), streams.data)
    if streams.is_before_97:
        content = b"".join(_bytes(streams, piece, piece.start, piece.end) for piece in pieces)
        if pieces[0].width == 2:  # Not Unicode, but a code page's one or two bytes, reversed.
            units = array("H", content)
            units.byteswap()
            content = units.tobytes().replace(b"\0", b"")
        printable = re.sub(rb"[\0-\x1f]", b" ", content)
        encoding = decoding.detect(io.BytesIO(printable), options.encoding)
        writer.write(encoding.decode(content), _PLAIN)
        yield from encoding.notices
        yield Notice(
            "It is from Word 95 or earlier, whose formatting is not read: symbols such as µ and "
            "raised digits may be misread, and deleted text is searched. Save it as DOCX."
        )
    else:
        _write_pieces(streams, pieces, writer)
    if "objectpool" in root and any(root.storage("objectpool")):
        yield EMBEDDED_NOTICE
    yield WholeFile(writer.builder.finish())


def _write_pieces(streams: Streams, pieces: list[Piece], writer: "_Writer") -> None:
    formatting = Formatting(streams)
    stories = streams.story_starts()
    for piece in pieces:
        start = piece.start
        while start < piece.end:
            story = bisect_right(stories, start)
            if story and stories[story - 1] == start:
                writer.end_story()
            offset = piece.offset + piece.width * (start - piece.start)
            look, until = formatting.at(offset, piece.modifiers)
            length = int(min(piece.end - start, max(1, (until - offset) / piece.width)))
            end = min([start + length, *stories[story : story + 1]])
            content = _bytes(streams, piece, start, end)
            writer.write(
                utf16(content) if piece.width == 2 else content.decode("cp1252", "replace"), look
            )
            start = end


def _bytes(streams: Streams, piece: Piece, start: int, end: int) -> bytes:
    first, last = (piece.offset + piece.width * (at - piece.start) for at in (start, end))
    if last > len(streams.main):
        raise ValueError("The text is cut off.")
    return streams.main[first:last]


@dataclass
class _Field:
    """An instruction, and then mostly its result."""

    is_hidden: bool
    """It lies within another's instruction."""
    instruction: str = ""
    computed: str | None = None
    in_result: bool = False

    @property
    def shows_text(self) -> bool:
        return self.in_result and self.computed is None and not self.is_hidden


class _Writer:
    def __init__(self, builder: TextBuilder, data: bytes) -> None:
        self.builder = builder
        self._data = data
        self._fields: list[_Field] = []
        self._in_table = False

    def end_story(self) -> None:
        self._fields.clear()
        self.builder.end_field()

    def write(self, text: str, look: Look) -> None:
        if look.in_table != self._in_table:
            self._in_table = look.in_table
            self.builder.end_field()
        for token in _CONTROL_OR_TEXT.findall(text):
            if token == _FIELD_START:
                self._fields.append(_Field(is_hidden=not self._shows_text))
            elif token in (_FIELD_RESULT, _FIELD_END) and self._fields:
                self._end_instruction(look)
                if token == _FIELD_END and (computed := self._fields.pop().computed):
                    self._show(spelled(computed, "", look.raised), look)
            elif self._fields and not self._fields[-1].in_result:
                self._instruct(self._fields[-1], token, look)
            elif token == _CELL_END or (token == "\r" and look.ends_cell):
                self.builder.end_field()
            elif token == "\r":
                self._show("" if look.is_drop_cap else "\n", look)
            elif token < " ":
                self._show(_CHARACTERS.get(token, ""), look)
            else:
                self._show(spelled(look.symbol * len(token) or token, look.font, look.raised), look)

    @property
    def _shows_text(self) -> bool:
        return not self._fields or self._fields[-1].shows_text

    def _show(self, text: str, look: Look) -> None:
        if self._shows_text and not look.deleted:
            self.builder.write(text)

    def _instruct(self, field: _Field, token: str, look: Look) -> None:
        field.instruction = (field.instruction + token)[:200]
        if (
            token == _OBJECT
            and look.data_offset is not None
            and "FORMDROPDOWN" in field.instruction
        ):
            with suppress(ValueError, IndexError):
                field.computed = _choice(self._data, look.data_offset)

    def _end_instruction(self, look: Look) -> None:
        field = self._fields[-1]
        field.computed = field.computed or symbol_of_field(field.instruction, look.font)
        field.in_result = True


def _choice(data: bytes, at: int) -> str | None:
    """The entry that a form's drop-down list shows."""
    at += number(data, at + 4) + 4
    kind, chosen = number(data, at) & 3, number(data, at) >> 2 & 31
    if kind != _DROP_DOWN:
        return None
    at += 6
    at += 2 * number(data, at) + 4  # Its name.
    default = number(data, at)
    at += 2
    for _ in range(5):  # Its format, help texts and macros.
        at += 2 * number(data, at) + 4
    count = number(data, at + 2)
    at += 6
    for _ in range(chosen if chosen < count else min(default, 25)):
        at += 2 * number(data, at) + 2
    return utf16(data[at + 2 : at + 2 + 2 * number(data, at)]) if count else None
