"""The scans that were pasted into an office file."""

import binascii
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import BinaryIO

from p3_common.errors import LimitError
from p3_common.text.searchable import Text
from p3_readers.base import Notice, ReadOptions, Record, WholeFile
from p3_readers.file_types import Format

_PACKAGED = (Format.DOCX, Format.XLSX, Format.PPTX, Format.OPENDOCUMENT, Format.ODS)
FORMATS = (*_PACKAGED, Format.DOC, Format.PPT, Format.RTF)

_PART = re.compile(r"(?:.*/)?(?:media|pictures)/.*\.(?:png|jpe?g|jfif|tiff?|gif|bmp|webp|heic)")
# MS-ODRAW's header of a picture, with its length, then one or two ids and a tag.
_BLIP = re.compile(rb"(?s)[\x1d\x1e\x2a]\xf0(.{4})(?:.{17}|.{33})(?=\x89PNG|\xff\xd8\xff)")
_RTF_PICTURE = re.compile(rb"\\(?:png|jpeg)blip(?:\s|\\[a-z]+-?\d*|\{[^{}]*\})*+([0-9a-fA-F\s]+)")
_FLAT_PICTURE = re.compile(rb"<\w+:binary-data>([^<]+)")

_Items = Iterator[WholeFile | Record | Notice]


def with_pictures(items: _Items, format: Format, file: BinaryIO, options: ReadOptions) -> _Items:
    """Each scan is a field of the document. Those of a workbook are one more record."""
    document = None
    for item in items:
        if isinstance(item, WholeFile):
            document = item
        else:
            yield item
    texts: list[str] = []
    try:
        if pictures := list(dict.fromkeys(_pictures(format, file, options))):
            from p3_readers.scans.images import read_pictures

            texts, notices = read_pictures(pictures, options)
            yield from notices
    except LimitError:
        yield Notice("Its pictures are too large to be searched. Add any scans on their own.")
    except Exception:  # The file's text has been read, and should not be lost over a picture.
        yield Notice("Its pictures are damaged, and are not searched.")
    if document and texts:
        fields = [field.strip() for field in document.text.fields()]
        document = replace(document, text=replace(Text.of_fields([*fields, *texts]), ocr=True))
    if document:
        yield document
    elif texts:
        text = replace(Text.of_fields(texts), ocr=True)
        yield Record("pictures", text.content.encode(), text)


def _pictures(format: Format, file: BinaryIO, options: ReadOptions) -> Iterator[bytes]:
    file.seek(0)
    if format is Format.RTF:
        for written in _RTF_PICTURE.findall(file.read()):
            digits = b"".join(written.split())
            yield binascii.a2b_hex(digits[: len(digits) // 2 * 2])
    elif format not in _PACKAGED:
        from p3_readers.office.compound.container import Storage

        root = Storage.open(file)
        for stream in map(root.read, ("data", "worddocument", "pictures")):
            end = 0
            while found := _BLIP.search(stream, end):
                end = max(found.end(), found.end(1) + int.from_bytes(found[1], "little"))
                yield stream[found.end() : end]
    elif file.read(2) != b"PK":
        yield from map(binascii.a2b_base64, _FLAT_PICTURE.findall(file.read(options.max_bytes)))
    else:
        from p3_readers.office.parts import Package

        package = Package(file, options.max_bytes)
        for part in filter(_PART.fullmatch, package.parts()):
            with package.open(part) as source:
                yield source.read()
