"""Gives a file to the reader of its format, and so too the files within it.

A format's library is imported when the first file needs it.
"""

import io
import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import BinaryIO

from p3_common.errors import InputError, LimitError, P3Error, too_large
from p3_common.text.searchable import Text
from p3_readers.base import Allowance, Notice, ReadOptions, Record, WholeFile
from p3_readers.characters import decoding
from p3_readers.characters.escapes import without_log_escapes
from p3_readers.characters.terminal_codes import without_terminal_codes
from p3_readers.characters.text_builder import TextBuilder
from p3_readers.file_types import Format, Identity, damaged, identify
from p3_readers.office import compound, packages, pictures
from p3_readers.scans import heif, tesseract
from p3_readers.tables.delimited import read_delimited
from p3_readers.tables.json_values import read_json_document, read_json_lines

VERSION = 3
"""It rises when the same bytes would give another text."""

_RECORD_FORMATS = {
    *(Format.CSV, Format.TSV, Format.JSON_LINES, Format.XLSX, Format.XLS, Format.ODS),
    *(Format.HTML_TABLES, Format.XML_WORKBOOK),
}
_ALWAYS_STORED = {
    *(Format.PPTX, Format.OPENDOCUMENT, Format.ODS, Format.EPUB, Format.RTF, Format.ARCHIVE),
    *(Format.IMAGE, Format.XML_WORKBOOK, *compound.FORMATS),
}
"""Callers rely on `add` taking these also when they are damaged or encrypted."""
_MOST_NESTING = 5

_Items = Iterator[WholeFile | Record | Notice]


def read(name: str, file: BinaryIO, options: ReadOptions) -> _Items:
    """Yields one `WholeFile` or at least one `Record`, and any `Notice`s. The file must seek.

    It may raise `InputError` after some records, which the caller then discards. Messages call the
    file "it", and hold neither its name nor any of its text.
    """
    return _read(name, file, options, charset=None, depth=0)


def abilities(options: ReadOptions) -> str:
    """Names the optional readers that are there now. With others, a file may give more text."""
    languages = tesseract.languages(options)
    decoders = " heif" if heif.is_installed() else ""
    return f"tesseract:{'+'.join(languages)}{decoders}" if languages else ""


def _read(
    name: str, file: BinaryIO, options: ReadOptions, charset: str | None, depth: int
) -> _Items:
    size = file.seek(0, os.SEEK_END)
    identity = identify(name, file, has_encoding=bool(options.encoding or charset))
    identity = identity._replace(charset=charset or identity.charset)
    whole = options.whole or identity.tentative or identity.format not in _RECORD_FORMATS
    if whole and size > options.max_bytes:
        raise too_large(options.max_bytes)
    if whole:
        options = replace(options, id_field=None)
    try:
        nested = _Nested(options, depth + 1)
        items = _read_format(name, identity, file, options, nested)
        if identity.format in pictures.FORMATS:
            items = pictures.with_pictures(items, identity.format, file, options)
        if identity.format in _ALWAYS_STORED:
            items = _or_unsearchable(items, identity.format)
        if identity.tentative:
            items = _or_plain(items, file, options)
        for item in _gather(items, whole, options):
            if nested.used_ocr and isinstance(item, WholeFile):
                item = replace(item, text=replace(item.text, ocr=True))
            yield item
    except P3Error:
        raise
    except MemoryError:
        raise LimitError("Reading it takes too much memory. Split it.") from None
    except Exception:
        # Parsers fail on damaged input in every way, and their messages may quote it.
        raise damaged(identity.format) from None


def _gather(items: _Items, whole: bool, options: ReadOptions) -> _Items:
    """Joins the records if the file is to be one document, or if it has none."""
    builder = TextBuilder(options.max_bytes)
    has_document = used_ocr = False
    for item in items:
        if whole and isinstance(item, Record):
            builder.add_aside(*item.text.fields())
            used_ocr |= item.text.ocr
        else:
            has_document = has_document or not isinstance(item, Notice)
            yield item
    if not has_document:
        yield WholeFile(replace(builder.finish(), ocr=used_ocr))


def _or_plain(items: _Items, file: BinaryIO, options: ReadOptions) -> _Items:
    try:
        parsed = list(items)
    except InputError:
        yield from _read_text(Identity(Format.PLAIN), file, options)
    else:
        yield from parsed


def _or_unsearchable(items: _Items, format: Format) -> _Items:
    """What cannot be read of the file is left out with a notice, and the file is stored."""
    scope = "It is"
    try:
        for item in items:
            scope = "The rest of it is" if isinstance(item, Record) else scope
            yield item
    except (LimitError, MemoryError):
        raise
    except InputError as error:
        if "--id-field" in str(error):  # The fault is in the command, not in the file.
            raise
        yield Notice(f"{scope} not searched. {error}")
    except Exception:
        yield Notice(f"{scope} not searched. {damaged(format)}")


def _read_format(
    name: str, identity: Identity, file: BinaryIO, options: ReadOptions, nested: "_Nested"
) -> _Items:
    size = file.seek(0, os.SEEK_END)
    file.seek(0)
    match identity.format:
        case Format.NO_TEXT:
            if identity.unread:
                yield Notice(
                    f"It is {identity.unread}, which is not read. "
                    "To search it, add its content as PDF, DOCX, XLSX or text."
                )
        case Format.PDF:
            from p3_readers.pdf import read_pdf

            yield from read_pdf(file.read(), options)
        case Format.MAIL:
            from p3_readers.mail import read_mail

            yield from read_mail(file.read(), options, nested)
        case Format.RTF:
            from p3_readers.office.rtf import read_rtf

            yield from read_rtf(file.read(), options)
        case Format.IMAGE:
            from p3_readers.scans.images import read_image

            yield from read_image(file, options, nested=nested.depth > 1)
        case Format.ARCHIVE:
            from p3_readers.archives import read_archive

            allowance = options.allowance or Allowance(options.max_bytes)
            nested.options = replace(options, allowance=allowance)
            yield from read_archive(name, file, allowance, nested)
        case format if format in packages.FORMATS:
            yield from packages.read_package(format, file, size, options, nested)
        case format if format in compound.FORMATS:
            yield from compound.read_compound(format, file, size, options, nested)
        case _:
            yield from _read_text(identity, file, options)


def _read_text(identity: Identity, file: BinaryIO, options: ReadOptions) -> _Items:
    encoding = decoding.detect(file, options.encoding, identity.charset)
    yield from encoding.notices
    file.seek(0)
    match identity.format:
        case Format.CSV | Format.TSV:
            separator = "," if identity.format is Format.CSV else "\t"
            yield from read_delimited(file, encoding, separator, options)
        case Format.JSON_LINES:
            with encoding.open(file) as stream:
                yield from read_json_lines(stream, options)
        case Format.JSON:
            yield read_json_document(encoding.decode(file.read()), options)
        case Format.HTML_TABLES | Format.XML_WORKBOOK:
            from p3_readers.tables.markup_sheets import read_html_tables, read_xml_workbook

            if len(source := file.read(options.max_bytes + 1)) > options.max_bytes:
                raise too_large(options.max_bytes)
            is_html = identity.format is Format.HTML_TABLES
            read_sheets = read_html_tables if is_html else read_xml_workbook
            yield from read_sheets(encoding.decode(source), options)
        case Format.HTML | Format.XML:
            from p3_readers.markup.reader import read_html, read_xml

            read_markup = read_html if identity.format is Format.HTML else read_xml
            yield WholeFile(read_markup(encoding.decode(file.read()), options))
        case _:
            content = without_log_escapes(encoding.decode(file.read()))
            shown = without_terminal_codes(content)
            if shown != content:
                yield Notice("It has terminal colour codes, which are not searched.")
            yield WholeFile(Text(shown))


@dataclass
class _Nested:
    """Reads the files within one file. A bad one does not keep the rest from being added."""

    options: ReadOptions
    depth: int
    used_ocr: bool = False

    def __call__(self, name: str, content: bytes, charset: str | None) -> tuple[Text, list[Notice]]:
        if self.depth > _MOST_NESTING:
            return Text(""), [Notice("It is not searched, because it lies within too many files.")]
        encoding = None if charset else self.options.encoding
        options = replace(self.options, whole=True, encoding=encoding)
        try:
            items = list(_read(name, io.BytesIO(content), options, charset, self.depth))
        except InputError as error:
            return Text(""), [Notice(f"It is not searched. {error}")]
        text = next(item.text for item in items if isinstance(item, WholeFile))
        self.used_ocr |= text.ocr
        return text, [item for item in items if isinstance(item, Notice)]
