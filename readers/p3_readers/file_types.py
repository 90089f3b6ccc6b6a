"""Tells a file's format: by its first bytes where they are sure, else by its extension."""

import re
import zipfile
from contextlib import suppress
from enum import Enum
from pathlib import PurePosixPath
from typing import BinaryIO, NamedTuple

from p3_common.errors import InputError
from p3_readers.characters.decoding import HEAD_BYTES, preview
from p3_readers.tables.json_values import is_json_lines


class Format(Enum):
    PLAIN = "text"
    CSV = "CSV"
    TSV = "TSV"
    JSON = "JSON"
    JSON_LINES = "JSON Lines"
    HTML = "HTML"
    XML = "XML"
    MAIL = "e-mail"
    TNEF = "winmail.dat"
    SIGNED = "S/MIME"
    CARDS = "a calendar or contact card"
    HL7 = "HL7"
    DICOM = "DICOM"
    PDF = "PDF"
    DOCX = "DOCX"
    XLSX = "XLSX"
    PPTX = "PPTX"
    DOC = "DOC"
    XLS = "XLS"
    PPT = "PPT"
    MSG = "MSG"
    OPENDOCUMENT = "OpenDocument"
    ODS = "ODS"
    HTML_TABLES = "an HTML table"
    XML_WORKBOOK = "an Excel 2003 XML workbook"
    RTF = "RTF"
    EPUB = "EPUB"
    ARCHIVE = "an archive"
    IMAGE = "an image"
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
        Format.MAIL: ".eml .emlx .mbox .mbx .mht .mhtml",
        Format.PDF: ".pdf",
        Format.DOCX: ".docx .docm .dotx",
        Format.XLSX: ".xlsx .xlsm .xltx",
    }.items()
    for extension in extensions.split()
}
_CONTAINERS = (Format.PDF, Format.DOCX, Format.XLSX)
TAR = re.compile(rb".{257}ustar(\x0000|  \0)", re.DOTALL)
_PKCS = (
    rb"\x30(\x80|\x81.|\x82..|\x83...|\x84....|[\0-\x7f])\x06\x09\x2a\x86\x48\x86\xf7\x0d\x01\x07"
)
SIGNED = re.compile(_PKCS + rb"\x02", re.DOTALL)
_SIGNATURES = {
    re.compile(signature, re.DOTALL): identity
    for signature, identity in {
        rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II[*+]\0|MM\0[*+]|RIFF.{4}WEBP": Identity(Format.IMAGE),
        rb"BM.{4}\0{4}.{4}[\x0c-\x7c]\0{3}|\0{3}\x0cjP  ": Identity(Format.IMAGE),
        rb"\0...ftyp(hei|hev|m[is]f1|avi[fs])": Identity(Format.IMAGE),
        rb"RIFF.{4}WAVE|\0...ftyp": Identity(Format.NO_TEXT),
        rb"(\xef\xbb\xbf)?\s*\{\\rtf": Identity(Format.RTF),
        rb"\x09[\0\2\4\x08][\4\6\x08\x10]\0..[\5\x10]\0": Identity(Format.XLS),
        rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ": Identity(Format.ARCHIVE),
        rb"[\x9b\xdb]\xa5[\x21\x2d]\0": Identity(Format.NO_TEXT, unread="from Word 2 or earlier"),
        rb"%!PS": Identity(Format.NO_TEXT, unread="PostScript"),
        rb"\x28\xb5\x2f\xfd": Identity(Format.NO_TEXT, unread="compressed with Zstandard"),
        rb"7z\xbc\xaf|Rar!\x1a": Identity(Format.NO_TEXT, unread="a 7z or RAR archive"),
        rb"\x78\x9f\x3e\x22": Identity(Format.TNEF),
        SIGNED.pattern: Identity(Format.SIGNED),
        _PKCS + rb"\x03": Identity(Format.NO_TEXT, unread="encrypted with S/MIME"),
        # Older DICOM files have no preamble, and start with one of the first attributes.
        rb"[\2\x08]\0[\0\1\5\x08\x12\x16]\0(UL|OB|CS|UI|DA|[\2-\x40]\0\0\0)": Identity(
            Format.DICOM
        ),
    }.items()
}
_PORTABLE_MAP = re.compile(rb"P[456]\s")
OLE = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
_OLE_STREAMS = {
    "worddocument": Format.DOC,
    "workbook": Format.XLS,
    "book": Format.XLS,
    "powerpoint document": Format.PPT,
    "__properties_version1.0": Format.MSG,
}
_HTML = re.compile(r"(?is)\s*(<\?xml[^>]*>\s*)?(?><!--.*?-->\s*)*<(!doctype\s+html|html[\s>])")
_FLAT_OPENDOCUMENT = re.compile(
    r"\s*(?:<[?!][^>]*>\s*)*+<\w+:document\s[^>]*vnd\.oasis\.opendocument\.(\w+)"
)
_XML_WORKBOOK = re.compile(
    r"\s*(?:<[?!][^>]*>\s*)*+<(?:\w+:)?Workbook\s[^>]*schemas-microsoft-com:office:spreadsheet"
)
_CHARSET = re.compile(
    r"""(?i)<(?:\?xml\s[^<>]*?encoding|meta\s[^<>]*?charset)\s*=\s*["']?([\w:.-]+)"""
)
_HL7 = re.compile(r"(?:MSH|FHS|BHS)([^\w\s])[^\w\s]{2,5}(?:\1|[\r\n])")
_CARDS = re.compile(r"(?i)BEGIN:V(CALENDAR|CARD)[ \t]*[\r\n]")
CLINICAL_XML = re.compile(
    r"""["'](urn:hl7-org:v(3|2xml)|http://hl7\.org/fhir)["']|<ClinicalDocument"""
)
_MAIL = re.compile(r"(?:From .*\n|\d+ *\r?\n)?(?:[!-9;-~]+:.*\n(?:[ \t].*\n)*)+")


def identify(name: str, file: BinaryIO, has_encoding: bool) -> Identity:
    file.seek(0)
    head = file.read(HEAD_BYTES)
    suffix = PurePosixPath(name).suffix.lower()
    named = _EXTENSIONS.get(suffix)
    if not head:
        return Identity(Format.PLAIN)
    if head[128:132] == b"DICM" and b"\0" in head[132:136]:  # What precedes it may pass for TIFF.
        return Identity(Format.DICOM)
    if head.lstrip().startswith(b"%PDF-") or (named is Format.PDF and b"%PDF-" in head[:1024]):
        return Identity(Format.PDF)
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _identify_zip(file, named)
    if head.startswith(OLE):
        return _identify_ole(file, named)
    if TAR.match(head):
        return Identity(Format.ARCHIVE)
    for signature, identity in _SIGNATURES.items():
        if signature.match(head):
            return identity
    if suffix in (".pbm", ".pgm", ".ppm", ".pnm") and _PORTABLE_MAP.match(head):
        return Identity(Format.IMAGE)

    start = preview(head)
    if named in _CONTAINERS and not _HTML.match(start or ""):
        raise damaged(named)
    if start is None and not (has_encoding and named):
        return Identity(
            Format.NO_TEXT, unread="binary, or in an unknown encoding" if named else None
        )
    return _identify_office(start or "", suffix, named) or _identify_text(start or "", named)


def damaged(format: Format) -> InputError:
    return InputError(
        f"It is damaged, or is not {format.value}. Save it again, or correct its extension."
    )


def _identify_zip(file: BinaryIO, named: Format | None) -> Identity:
    names, media_type = set(), b""
    with suppress(Exception):  # The archive's reader tells of damage.
        archive = zipfile.ZipFile(file)
        names = {name.lower() for name in archive.namelist()}
        if archive.getinfo("mimetype").compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            media_type = archive.open("mimetype").read(100)
    if any(re.fullmatch(r"word/document\d*\.xml", name) for name in names):
        return Identity(Format.DOCX)
    if "xl/workbook.xml" in names:
        return Identity(Format.XLSX)
    if "ppt/presentation.xml" in names:
        return Identity(Format.PPTX)
    if b"opendocument.spreadsheet" in media_type:
        return Identity(Format.ODS)
    if b"vnd.sun.xml" in media_type:
        return Identity(Format.NO_TEXT, unread="in the format of OpenOffice 1")
    if b"opendocument" in media_type or {"content.xml", "meta-inf/manifest.xml"} <= names:
        return Identity(Format.OPENDOCUMENT)
    if named in _CONTAINERS and "content.xml" not in names:
        raise damaged(named)
    if b"epub" in media_type:
        return Identity(Format.EPUB)
    if {"[content_types].xml", "_rels/.rels"} <= names:
        return Identity(Format.NO_TEXT, unread="in an Office format such as XLSB, XPS or Visio's")
    return Identity(Format.ARCHIVE)


def _identify_ole(file: BinaryIO, named: Format | None) -> Identity:
    from p3_readers.office.compound.container import Storage

    streams: set[str] = set()
    with suppress(Exception):  # olefile fails on damage in every way.
        streams = set(Storage.open(file))
    for stream, format in _OLE_STREAMS.items():
        if stream in streams:
            return Identity(format)
    # Office wraps a protected DOCX, XLSX or PPTX in the container of its old formats.
    if named in _CONTAINERS:
        raise InputError("It is protected by a password, or damaged. Save a copy without one.")
    if "encryptedpackage" in streams:
        return Identity(Format.NO_TEXT, unread="an Office file with a password")
    return Identity(Format.NO_TEXT, unread="a damaged or unknown kind of old Office file")


def _identify_office(start: str, suffix: str, named: Format | None) -> Identity | None:
    """Office files that are text. Programs export markup or delimited text as .xls."""
    declaration = _CHARSET.search(start)
    charset = declaration[1] if declaration else None
    if named in (None, Format.XML) and (flat := _FLAT_OPENDOCUMENT.match(start)):
        return Identity(Format.ODS if "spreadsheet" in flat[1] else Format.OPENDOCUMENT)
    if named in (None, Format.XML) and _XML_WORKBOOK.match(start):
        return Identity(Format.XML_WORKBOOK, charset=charset)
    # A whole web page is one document under any name, which callers rely on.
    if suffix != ".xls" or start.lower().startswith("mime-version") or _HTML.match(start):
        return None
    if re.search(r"(?i)<(table|html)[\s>]", start):
        return Identity(Format.HTML_TABLES, charset=charset)
    return Identity(Format.TSV) if "\t" in start and start.lstrip()[:1] != "<" else None


def _identify_text(start: str, named: Format | None) -> Identity:
    declaration = _CHARSET.search(start)
    charset = declaration[1] if declaration else None
    first = start.lstrip("\ufeff\x0b \t\r\n")
    titles = r"(?:[^\r\n]*+[\r\n\x0b]++){0,3}" if named is Format.PLAIN else ""
    if re.match(titles + _HL7.pattern, first):
        return Identity(Format.HL7)
    if _CARDS.match(first):
        return Identity(Format.CARDS)
    if (
        named is None
        and first.startswith("<")
        and CLINICAL_XML.search(first)
        and not _HTML.match(start)
    ):
        return Identity(Format.XML, tentative=True, charset=charset)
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
    telling = "mime-version|message-id|received" + "|from|date|subject" * start.startswith("From ")
    if headers and re.search(f"(?im)^({telling}):", headers[0]):
        return Identity(Format.MAIL)
    # An interface's log has lines of its own between the messages.
    return Identity(Format.HL7 if re.search(rf"[\r\n\x0b]{_HL7.pattern}", start) else Format.PLAIN)
