"""`winmail.dat`, as [MS-OXTNEF] describes it. It holds the properties of an Outlook message.

They are laid out here as the streams of a `.msg` file, so that one reader serves both. tnefparse is
under the LGPL.
"""

import io
import struct
from collections.abc import Iterator

from p3_common.errors import LimitError
from p3_readers.base import Notice, ReadNested, ReadOptions, WholeFile
from p3_readers.mail.outlook import PROPERTIES, read_msg

_NEW_ATTACHMENT, _CODE_PAGE, _RECIPIENTS = 0x9002, 0x9007, 0x9004
_PROPERTY_LISTS = (0x9003, 0x9005)
_AS_PROPERTY = {0x8004: 0x0037001E, 0x800C: 0x1000001E, 0x8010: 0x3704001E, 0x800F: 0x37010102}
"""The subject, the body, and an attachment's name and content."""
_OBJECT, _BINARY = 0x0D, 0x102
_OF_ANY_LENGTH = (_OBJECT, 0x1E, 0x1F, _BINARY)
_SIZES = (
    dict.fromkeys((1, 2, 3, 4, 0xA, 0xB), 4) | dict.fromkeys((5, 6, 7, 0x14, 0x40), 8) | {0x48: 16}
)
_MULTIPLE, _NAMED = 0x1000, 0x8000
_INTERFACE_ID_BYTES = 16
_MOST_STORAGES = 10_000


class _Storage:
    def __init__(self) -> None:
        self._streams = {PROPERTIES: bytearray(32)}
        self._storages: dict[str, _Storage] = {}

    def __iter__(self) -> Iterator[str]:
        return iter(self._storages)

    def storage(self, name: str) -> "_Storage":
        return self._storages[name]

    def read(self, name: str) -> bytes:
        return bytes(self._streams.get(name, b""))

    def new(self, kind: str) -> "_Storage":
        if len(self._storages) >= _MOST_STORAGES:
            raise LimitError(
                f"It has over {_MOST_STORAGES:,} attachments and recipients. Split it."
            )
        return self._storages.setdefault(f"__{kind}_version{len(self._storages)}", _Storage())

    def put(self, tag: int, value: bytes) -> None:
        if tag & 0xFFFF in _OF_ANY_LENGTH:
            self._streams[f"__substg1.0_{tag:08x}"] = bytearray(value)
        else:
            self._streams[PROPERTIES] += struct.pack("<I4x8s", tag, value)


class _Cursor(io.BytesIO):
    def take(self, size: int) -> bytes:
        if len(content := self.read(size)) < size:
            raise EOFError
        return content

    def number(self, size: int = 4) -> int:
        return int.from_bytes(self.take(size), "little")

    def counted(self) -> bytes:
        content = self.take(self.number())
        self.read(-len(content) % 4)
        return content


def read_tnef(
    content: bytes, options: ReadOptions, read_nested: ReadNested
) -> Iterator[WholeFile | Notice]:
    message = attachment = _Storage()
    source = _Cursor(content)
    source.seek(6)
    is_whole = True
    # Some programs end the file with a line break.
    while (level := source.read(1)) in (b"\1", b"\2"):
        try:
            name, _, size = source.number(2), source.number(2), source.number()
            value = source.read(size)
            source.read(2)
            is_whole &= len(value) == size
            if name == _NEW_ATTACHMENT:
                attachment = message.new("attach")
            _store(name, value, message if level == b"\1" else attachment)
        except (EOFError, KeyError):
            is_whole = False
    if not is_whole or (level + source.read()).strip(b"\0\r\n"):
        yield Notice("It is damaged or cut off, so some of it may be missing.")
    yield from read_msg(message, options, read_nested)


def _store(name: int, value: bytes, storage: _Storage) -> None:
    source = _Cursor(value)
    if name in _AS_PROPERTY:
        storage.put(_AS_PROPERTY[name], value)
    elif name == _CODE_PAGE:
        storage.put(0x3FFD0003, value[:4])
    elif name in _PROPERTY_LISTS:
        _store_properties(source, storage)
    elif name == _RECIPIENTS:
        for _ in range(source.number()):
            _store_properties(source, storage.new("recip"))


def _store_properties(source: _Cursor, storage: _Storage) -> None:
    for _ in range(source.number()):
        stated, key = source.number(2), source.number(2)
        kind = stated & ~_MULTIPLE
        if key >= _NAMED:
            source.take(_INTERFACE_ID_BYTES)
            (source.counted if source.number() else source.number)()
        for _ in range(source.number() if stated != kind or kind in _OF_ANY_LENGTH else 1):
            value = source.counted() if kind in _OF_ANY_LENGTH else source.take(_SIZES[kind])
            if kind == _OBJECT:  # An attached message, which is a file of this format again.
                storage.put(key << 16 | _BINARY, value[_INTERFACE_ID_BYTES:])
            else:
                storage.put(key << 16 | kind, value)
