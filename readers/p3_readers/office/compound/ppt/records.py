"""A presentation is a tree of records. Each save may append to it, leaving old slides behind."""

import struct
from collections.abc import Iterator
from enum import IntEnum
from typing import NamedTuple

from p3_readers.base import protected
from p3_readers.office.compound.container import number

_HEADER = struct.Struct("<HHI")
_ENCRYPTED_EDIT_BYTES = 32


class Kind(IntEnum):
    DOCUMENT = 1000
    SLIDE = 1006
    SLIDE_REFERENCE = 1011
    TEXT_HEADER = 3999
    WIDE_TEXT = 4000
    TEXT_STYLE = 4001
    NARROW_TEXT = 4008
    FONT = 4023
    STRING = 4026
    EMBEDDED_FILE = 4044
    HEADERS = 4057
    SLIDE_LIST = 4080
    EDIT = 4085
    EXTENSION = 5003
    COMMENT = 12000
    SHAPE_PROPERTIES = 0xF00B


class Record(NamedTuple):
    kind: int
    instance: int
    is_container: bool
    view: memoryview

    @property
    def content(self) -> bytes:
        return bytes(self.view)

    def children(self) -> Iterator["Record"]:
        at = 0
        while at + _HEADER.size <= len(self.view):
            child = record_at(self.view, at)
            yield child
            at += _HEADER.size + len(child.view)


def record_at(stream: memoryview, at: int) -> Record:
    bits, kind, size = _HEADER.unpack_from(stream, at)
    start = at + _HEADER.size
    is_container = bits & 15 == 15 or kind == Kind.EXTENSION
    return Record(kind, bits >> 4, is_container, stream[start : start + size])


def current(stream: bytes, current_user: bytes) -> tuple[Record, dict[int, Record]]:
    """The document, and all objects by their numbers, as the last save left them."""
    view = memoryview(stream)
    offsets: dict[int, int] = {}
    edits: dict[int, bytes] = {}
    at = number(current_user, 16, 4)
    while at not in edits:
        edit = record_at(view, at)
        if edit.kind != Kind.EDIT:
            raise ValueError("A save points nowhere.")
        if len(edit.view) >= _ENCRYPTED_EDIT_BYTES:
            raise protected()
        edits[at] = edit.content
        for key, offset in _directory(record_at(view, number(edits[at], 12, 4)).content):
            offsets.setdefault(key, offset)
        at = number(edits[at], 8, 4) or at
    objects = {key: record_at(view, at) for key, at in offsets.items() if at + 8 <= len(view)}
    document = objects[number(next(iter(edits.values())), 16, 4)]
    if document.kind != Kind.DOCUMENT:
        raise ValueError("There is no document.")
    return document, objects


def _directory(content: bytes) -> Iterator[tuple[int, int]]:
    at = 0
    while at < len(content):
        count, first = divmod(number(content, at, 4), 1 << 20)
        yield from enumerate(struct.unpack_from(f"<{count}I", content, at + 4), first)
        at += 4 + 4 * count
