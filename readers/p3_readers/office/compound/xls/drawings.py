"""What xlrd passes over: text boxes, the labels of charts, and sheets that are only a chart."""

import struct
from collections import defaultdict
from collections.abc import Iterator

from p3_readers.base import protected
from p3_readers.office.compound.container import number, utf16

_START, _SHEET, _PASSWORD = 0x809, 0x85, 0x2F
_OBJECT, _TEXT, _CONTINUE, _CHART_LABEL = 0x5D, 0x1B6, 0x3C, 0x100D
_DRAWING_GROUP = 0xEB
_EXCEL_97 = 0x600
_COMMENT = 0x19


def drawn_texts(stream: bytes) -> dict[str, list[str]]:
    """By the name of their sheet. Raises if the workbook is encrypted."""
    texts: dict[str, list[str]] = defaultdict(list)
    names: dict[int, str] = {}
    sheet, object_kind, missing = "", 0, 0
    is_97 = number(stream, 0) == _START and number(stream, 4) == _EXCEL_97
    for at, kind, content in records(stream):
        if kind == _PASSWORD:
            raise protected()
        if not is_97:
            continue
        if kind == _CONTINUE and missing > 0:
            piece = _string(content)
            texts[sheet][-1] += piece
            missing -= (len(content) - 1) // (2 if content[0] & 1 else 1)
            continue
        missing = 0
        if kind == _SHEET:
            names[number(content, 0, 4)] = _string(content[7:], content[6])
        elif kind == _START:
            sheet = names.get(at, sheet)
        elif kind == _OBJECT:
            object_kind = int.from_bytes(content[4:6], "little")
        elif kind == _TEXT and object_kind != _COMMENT and (missing := number(content, 10)):
            texts[sheet].append("")
        elif kind == _CHART_LABEL and len(content) > 4:
            texts[sheet].append(_string(content[3:], content[2]))
    return texts


def drawing_group(stream: bytes) -> bytes:
    """The workbook's pictures, which it cuts into records."""
    pieces, is_within = [], False
    for _, kind, content in records(stream):
        if is_within := kind == _DRAWING_GROUP or (is_within and kind == _CONTINUE):
            pieces.append(content)
    return b"".join(pieces)


def records(stream: bytes) -> Iterator[tuple[int, int, bytes]]:
    at = 0
    while at + 4 <= len(stream):
        kind, size = struct.unpack_from("<HH", stream, at)
        yield at, kind, stream[at + 4 : at + 4 + size]
        at += 4 + size


def _string(content: bytes, length: int | None = None) -> str:
    """Its first byte says whether a character has two bytes."""
    return (utf16(content[1:]) if content[0] & 1 else content[1:].decode("latin-1"))[:length]
