"""Tells a file's format: by its first bytes where they are sure, else by its extension."""

import re
import zipfile
from enum import Enum
from pathlib import PurePosixPath
from typing import BinaryIO, NamedTuple

from p3_common.errors import InputError
from p3_owner.extraction.decoding import HEAD_BYTES, preview
from p3_owner.extraction.json_values import is_json_lines


class Format(Enum):
    PLAIN = "text"
    CSV = "CSV"
    TSV = "TSV"
    JSON = "JSON"
    JSON_LINES = "JSON Lines"
    HTML = "HTML"
    XML = "XML"
    MAIL = "e-mail"
    PDF = "PDF"
    DOCX = "DOCX"
    XLSX = "XLSX"
    NO_TEXT = "binary"


class Identity(NamedTuple):
    format: Format
    tentative: bool = False
    """It only looks like this format, so it is plain text if it does not parse."""
    charset: str | None = None
    unread: str | None = None
    """What it is, if it may hold text that no reader gets at."""


_EXTENSIONS = {
    extension: format
    for format, extensions in {
        Format.PLAIN: ".txt .text .md .markdown .rst",
        Format.CSV: ".csv",
        Format.TSV: ".tsv .tab",
        Format.JSON: ".json",
        Format.JSON_LINES: ".jsonl .ndjson",
        Format.HTML: ".html .htm .xhtml",
        Format.XML: ".xml",
        Format.MAIL: ".eml .mbox .mht .mhtml",
        Format.PDF: ".pdf",
        Format.DOCX: ".docx .docm .dotx",
        Format.XLSX: ".xlsx .xlsm .xltx",
    }.items()
    for extension in extensions.split()
}
_CONTAINERS = (Format.PDF, Format.DOCX, Format.XLSX)
_MEDIA = re.compile(
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*|RIFF.{4}(WEBP|WAVE)|\0...ftyp", re.S
)
_UNREAD = {
    rb"\s*\{\\rtf": "RTF",
    rb"%!PS": "PostScript",
    rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd": "compressed",
    rb"7z\xbc\xaf|Rar!\x1a|.{257}ustar(\x0000|  \0)": "an archive",
    rb"\x78\x9f\x3e\x22": "an Outlook winmail.dat",
}
_OLE = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
_HTML = re.compile(r"(?is)\s*(<\?xml[^>]*>\s*)?(?><!--.*?-->\s*)*<(!doctype\s+html|html[\s>])")
_CHARSET = re.compile(
    r"""(?i)<(?:\?xml\s[^<>]*?encoding|meta\s[^<>]*?charset)\s*=\s*["']?([\w:.-]+)"""
)
_MAIL = re.compile(r"(?:From .*\n)?(?:[!-9;-~]+:.*\n(?:[ \t].*\n)*)+")


def identify(name: str, file: BinaryIO, has_encoding: bool) -> Identity:
    file.seek(0)
    head = file.read(HEAD_BYTES)
    named = _EXTENSIONS.get(PurePosixPath(name).suffix.lower())
    if not head:
        return Identity(Format.PLAIN)
    if head.lstrip().startswith(b"%PDF-") or (named is Format.PDF and b"%PDF-" in head[:1024]):
        return Identity(Format.PDF)
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _identify_zip(file, named)
    if head.startswith(_OLE):
        # Office wraps a protected DOCX or XLSX in the container of its old formats.
        if named in _CONTAINERS or "EncryptedPackage".encode("utf-16-le") in head:
            raise InputError(
                "It is protected by a password, or is in an old Office format. "
                "Save a copy as DOCX or XLSX without a password."
            )
        return Identity(Format.NO_TEXT, unread="in an old Office format (DOC, XLS, PPT or MSG)")
    if _MEDIA.match(head):
        return Identity(Format.NO_TEXT)
    for signature, description in _UNREAD.items():
        if re.match(signature, head, re.DOTALL):
            return Identity(Format.NO_TEXT, unread=description)

    start = preview(head)
    if named in _CONTAINERS and not _HTML.match(start or ""):
        raise damaged(named)
    if start is None and not (has_encoding and named):
        return Identity(
            Format.NO_TEXT, unread="binary, or in an unknown encoding" if named else None
        )
    return _identify_text(start or "", named)


def damaged(format: Format) -> InputError:
    return InputError(
        f"It is damaged, or is not {format.value}. Save it again, or correct its extension."
    )


def _identify_zip(file: BinaryIO, named: Format | None) -> Identity:
    try:
        names = [name.lower() for name in zipfile.ZipFile(file).namelist()]
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        names = []
    if any(re.fullmatch(r"word/document\d*\.xml", name) for name in names):
        return Identity(Format.DOCX)
    if "xl/workbook.xml" in names:
        return Identity(Format.XLSX)
    if "content.xml" in names:
        return Identity(Format.NO_TEXT, unread="OpenDocument")
    if "ppt/presentation.xml" in names:
        return Identity(Format.NO_TEXT, unread="PowerPoint")
    if named in _CONTAINERS:
        raise damaged(named)
    return Identity(Format.NO_TEXT, unread="an archive")


def _identify_text(start: str, named: Format | None) -> Identity:
    declaration = _CHARSET.search(start)
    charset = declaration[1] if declaration else None
    if named is Format.HTML or _HTML.match(start):
        return Identity(Format.HTML, charset=charset)
    if named is Format.XML or (named is None and start.lstrip().startswith("<?xml")):
        return Identity(Format.XML, tentative=named is None, charset=charset)
    if named is Format.JSON and is_json_lines(start):
        return Identity(Format.JSON_LINES)
    if named is not None:
        return Identity(named)
    if start.lstrip().startswith(("{", "[")):
        return Identity(Format.JSON_LINES if is_json_lines(start) else Format.JSON, tentative=True)
    headers = _MAIL.match(start)
    if headers and re.search(r"(?im)^(mime-version|message-id|received):", headers[0]):
        return Identity(Format.MAIL)
    return Identity(Format.PLAIN)
