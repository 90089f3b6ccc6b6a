"""The scans that were pasted into an office file, a book or a web page."""

import binascii
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import BinaryIO
from urllib.parse import unquote_to_bytes

from p3_common.errors import LimitError
from p3_common.text.searchable import Text
from p3_readers.attachments import from_base64
from p3_readers.base import Notice, ReadOptions, Record, WholeFile
from p3_readers.file_types import OLE, Format

_PACKAGED = (Format.DOCX, Format.XLSX, Format.PPTX, Format.OPENDOCUMENT, Format.ODS)
_COMPOUND = (Format.DOC, Format.PPT, Format.XLS)
_WEB = (Format.HTML, Format.HTML_TABLES)
FORMATS = (*_PACKAGED, *_COMPOUND, *_WEB, Format.RTF, Format.EPUB)

_FOLDER = re.compile(r"(?:.*/)?(?:media|pictures)/")
_RASTER = re.compile(r".*\.(?:png|jpe?g|jfif|tiff?|gif|bmp|webp|heic)")
_METAFILE = re.compile(r".*\.(?:[ew]m[fz]|svm|pi?ct)")
# MS-ODRAW's header of a picture, with its length, then one or two ids and a tag.
_BLIP = re.compile(rb"(?s)[\x1d\x1e\x2a]\xf0(.{4})(?:.{17}|.{33})(?=\x89PNG|\xff\xd8\xff)")
_RTF_PICTURE = re.compile(rb"\\(?:png|jpeg)blip(?:\s|\\[a-z]+-?\d*|\{[^{}]*\})*+([0-9a-fA-F\s]+)")
_FLAT_PICTURE = re.compile(rb"<\w+:binary-data>([^<]+)")
_DATA_ADDRESS = re.compile(rb"(?i)data:image/(?!svg)[^,\"'<>]{1,80};base64,([\w+/=%\s-]{400,}+)")
# A metafile's header there has its unpacked size. Bare bitmaps and TIFF have only their length.
_UNREAD_BLIP = re.compile(
    rb"(?s)(?:[\x40\x50]\x3d\x1a|[\x60\x70]\x21\x1b|[\x20\x30]\x54\x1c)\xf0.{4}(?:.{16}|.{32})"
    rb"(.{4}).{28}[\0\xfe]\xfe|(?:[\x80\x90]\x7a\x1f|[\x40\x50]\x6e\x29)\xf0(.{3}\0)"
)
# Word follows each picture with a metafile of the same, for older programs.
_RTF_METAFILE = re.compile(
    rb"(\\nonshppict)|\\(?:emfblip|wmetafile|macpict|dibitmap|wbitmap)\d*"
    rb"(?:\s|\\bin(\d{1,9})|\\[a-z]+-?\d*|\{[^{}]*\})*+([0-9a-fA-F\s]*)"
)
_LEAST_SCAN_BYTES = 16_000
"""Of a metafile. A strip of a fax takes as much."""
_METAFILES = Notice(
    "It has a large picture in a format such as EMF or WMF, and any text in that is not searched. "
    "If it is a scan, add the file as PDF."
)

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
        found = dict.fromkeys(_pictures(format, file, options))
        if any(isinstance(each, int) and each >= _LEAST_SCAN_BYTES for each in found):
            yield _METAFILES
        if pictures := [each for each in found if isinstance(each, bytes)]:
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


def _pictures(format: Format, file: BinaryIO, options: ReadOptions) -> Iterator[bytes | int]:
    """Of one in a format that is not read, only the size."""
    file.seek(0)
    if format is Format.RTF:
        yield from _in_rtf(file.read())
    elif format in _WEB:
        source = file.read(options.max_bytes).replace(b"\0", b"")  # It may be in UTF-16.
        for encoded in _DATA_ADDRESS.findall(source):
            yield from_base64(unquote_to_bytes(encoded))[0]
    elif format in _COMPOUND:
        for stream in _drawing_streams(format, file):
            end = 0
            while found := _BLIP.search(stream, end):
                end = max(found.end(), found.end(1) + int.from_bytes(found[1], "little"))
                yield stream[found.end() : end]
            yield from (int.from_bytes(a or b, "little") for a, b in _UNREAD_BLIP.findall(stream))
    elif file.read(2) != b"PK":
        yield from map(binascii.a2b_base64, _FLAT_PICTURE.findall(file.read(options.max_bytes)))
    else:
        from p3_readers.office.parts import Package

        package = Package(file, options.max_bytes)
        for part in package.parts():
            is_placed = format is Format.EPUB or _FOLDER.match(part)
            if is_placed and (_RASTER.fullmatch(part) or _METAFILE.fullmatch(part)):
                with package.open(part) as picture:
                    is_read = _RASTER.fullmatch(part)
                    yield picture.read() if is_read else len(picture.read(_LEAST_SCAN_BYTES))


def _in_rtf(source: bytes) -> Iterator[bytes | int]:
    for written in _RTF_PICTURE.findall(source):
        digits = b"".join(written.split())
        yield binascii.a2b_hex(digits[: len(digits) // 2 * 2])
    is_copy = False
    for announces_copy, binary, digits in _RTF_METAFILE.findall(source):
        if not (announces_copy or is_copy):
            yield int(binary or len(digits) // 2)
        is_copy = bool(announces_copy)


def _drawing_streams(format: Format, file: BinaryIO) -> list[bytes]:
    from p3_readers.office.compound.container import Storage

    if file.read(len(OLE)) != OLE:  # Before Excel 5 there was no container.
        return []
    root = Storage.open(file)
    if format is not Format.XLS:
        return [root.read(name) for name in ("data", "worddocument", "pictures")]
    from p3_readers.office.compound.xls.drawings import drawing_group

    return [drawing_group(root.read("workbook"))]
