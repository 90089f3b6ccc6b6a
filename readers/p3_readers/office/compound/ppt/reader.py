"""The text of a presentation's slides, notes and comments."""

import struct
from collections.abc import Iterator

from p3_common.errors import InputError
from p3_readers.base import Notice, ReadOptions, WholeFile
from p3_readers.characters.text_builder import TextBuilder
from p3_readers.office.compound.container import Storage, number, utf16
from p3_readers.office.compound.ppt.records import Kind, Record, current
from p3_readers.office.compound.ppt.styles import styled
from p3_readers.office.parts import EMBEDDED_NOTICE

_MASTERS = 1
_NO_PLACEHOLDER = 4
_COMMENT_TEXT = 1
_WORD_ART, _ALT_TEXT, _HAS_DATA = 192, 897, 0x8000


def read_ppt(root: Storage, options: ReadOptions) -> Iterator[WholeFile | Notice]:
    if "pp97_dualstorage" in root:
        root = root.storage("pp97_dualstorage")
    elif "header" in root or "pp40" in root:
        raise InputError("It is from PowerPoint 95 or earlier. Save it as PPTX.")
    document, objects = current(root.read("powerpoint document"), root.read("current user"))
    reader = _Reader(TextBuilder(options.max_bytes))
    for child in document.children():
        if child.kind != Kind.SLIDE_LIST:
            reader.read(child, is_master=True)
            continue
        # The list holds the text of the slides' placeholders, and each slide its other shapes.
        reader.read(child, child.instance == _MASTERS)
        for entry in child.children():
            if entry.kind == Kind.SLIDE_REFERENCE:
                if slide := objects.pop(number(entry.content, 0, 4), None):
                    reader.read(slide, child.instance == _MASTERS)
                else:
                    reader.notices.add(Notice("A slide is missing from it."))
    yield from sorted(reader.notices, key=str)
    yield WholeFile(reader.builder.finish())


class _Reader:
    def __init__(self, builder: TextBuilder) -> None:
        self.builder = builder
        self.notices: set[Notice] = set()
        self._fonts: list[str] = []
        self._headers: set[str] = set()

    def read(self, container: Record, is_master: bool) -> None:
        """A master's placeholders hold only prompts."""
        units, style, is_shown = b"", b"", True
        for record in container.children():
            match record.kind:
                case Kind.TEXT_HEADER:
                    self._add(units, style)
                    units, style = b"", b""
                    is_shown = not is_master or number(record.content, 0, 4) == _NO_PLACEHOLDER
                case Kind.WIDE_TEXT if is_shown:
                    units = record.content
                case Kind.NARROW_TEXT if is_shown:
                    units = record.content.decode("cp1252", "replace").encode("utf-16-le")
                case Kind.TEXT_STYLE:
                    style = record.content
                case Kind.FONT:
                    self._fonts.append(utf16(record.content[:64]).partition("\0")[0])
                case Kind.STRING:
                    self._add_string(container, record)
                case Kind.SHAPE_PROPERTIES:
                    self.builder.add_aside(*_shape_texts(record))
                case Kind.EMBEDDED_FILE:
                    self.notices.add(EMBEDDED_NOTICE)
                case _ if record.is_container:
                    self.read(record, is_master)
        self._add(units, style)

    def _add(self, units: bytes, style: bytes) -> None:
        text = utf16(units)
        if units and style:
            try:
                text = styled(units, style, self._fonts)
            except ValueError:
                self.notices.add(Notice("Some formatting is damaged, so symbols may be misread."))
        if text != "*":  # It stands for a slide's number, date or footer.
            self.builder.add_aside(text.replace("\r", "\n").replace("\v", "\n"))

    def _add_string(self, container: Record, record: Record) -> None:
        text = utf16(record.content)
        if container.kind == Kind.COMMENT and record.instance == _COMMENT_TEXT:
            self.builder.add_aside(text)
        elif container.kind == Kind.HEADERS and text not in self._headers:
            self._headers.add(text)
            self.builder.add_aside(text)


def _shape_texts(record: Record) -> Iterator[str]:
    content = record.content
    at = 6 * min(record.instance, len(content) // 6)
    for key, size in struct.iter_unpack("<HI", content[:at]):
        if key & _HAS_DATA:
            if key & 0x3FFF in (_WORD_ART, _ALT_TEXT):
                yield utf16(content[at : at + size]).rstrip("\0")
            at += size
