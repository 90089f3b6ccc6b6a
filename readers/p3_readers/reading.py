"""Gives a file to the reader of its format, and so too the files within it.

A format's library is imported when the first file needs it.
"""

import io
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import BinaryIO

from p3_common.errors import InputError, LimitError, P3Error, too_large
from p3_common.text.searchable import Text
from p3_readers.attachments import ENCODED_PDF
from p3_readers.base import Allowance, Notice, ReadOptions, Record, WholeFile
from p3_readers.characters import decoding
from p3_readers.characters.escapes import without_log_escapes
from p3_readers.characters.terminal_codes import without_terminal_codes
from p3_readers.characters.text_builder import TextBuilder
from p3_readers.clinical.json_forms import with_fhir
from p3_readers.file_types import CLINICAL_XML, Format, Identity, damaged, identify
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
_MESSAGE_FORMATS = (Format.MAIL, Format.HL7)
_WITH_FIELDS = {
    *_MESSAGE_FORMATS,
    *(Format.JSON, Format.XML, Format.MSG, Format.TNEF, Format.SIGNED, Format.CARDS, Format.DICOM),
}
_ALWAYS_STORED = {
    *(Format.TNEF, Format.SIGNED, Format.DICOM),
    *(Format.PPTX, Format.OPENDOCUMENT, Format.ODS, Format.EPUB, Format.RTF, Format.ARCHIVE),
    *(Format.IMAGE, Format.XML_WORKBOOK, *compound.FORMATS),
}
"""Callers rely on `add` taking these also when they are damaged or encrypted."""
_UUENCODED = re.compile(r"begin(-base64)? [0-7]{3}")
_MOST_NESTING = 5
_USUAL_GROWTH = 100

_Items = Iterator[WholeFile | Record | Notice]


def read(name: str, file: BinaryIO, options: ReadOptions) -> _Items:
    """Yields one `WholeFile` or at least one `Record`, and any `Notice`s. The file must seek.

    It may raise `InputError` after some records, which the caller then discards. Messages call the
    file "it", and hold neither its name nor any of its text.
    """
    return _read(name, file, options, charset=None, depth=0)


def may_have_fields(name: str, file: BinaryIO) -> bool:
    """Whether it may, as one document. This is far quicker than reading it."""
    return identify(name, file, has_encoding=False).format in _WITH_FIELDS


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
    has_messages = identity.format in _MESSAGE_FORMATS
    has_records = options.split if has_messages else identity.format in _RECORD_FORMATS
    whole = options.whole or identity.tentative or not has_records
    if (whole or has_messages) and size > options.max_bytes:
        raise too_large(options.max_bytes)
    if whole:
        options = replace(options, id_field=None)
    try:
        nested, holds_pdf = _Nested(options, depth + 1), False
        items = _read_format(name, identity, file, options, nested)
        if identity.format in pictures.FORMATS:
            items = pictures.with_pictures(items, identity.format, file, options)
        if identity.format in _ALWAYS_STORED:
            items = _or_unsearchable(items, identity.format)
        if identity.tentative:
            items = _or_plain(items, file, options, nested)
        for item in _gather(items, whole, has_messages, options):
            if not isinstance(item, Notice):
                if nested.used_ocr:
                    item = replace(item, text=replace(item.text, ocr=True))
                nested.used_ocr = False
                if not (depth or holds_pdf) and ENCODED_PDF in item.text.content:
                    holds_pdf = True
                    yield Notice("It holds a PDF in base64, which is not searched.")
            yield item
    except P3Error:
        raise
    except MemoryError:
        raise LimitError("Reading it takes too much memory. Split it.") from None
    except Exception:
        # Parsers fail on damaged input in every way, and their messages may quote it.
        raise damaged(identity.format) from None


def _gather(items: _Items, whole: bool, keeps_fields: bool, options: ReadOptions) -> _Items:
    """Joins the records if the file is to be one document, or if it has none."""
    builder = TextBuilder(options.max_bytes)
    fields: dict[tuple[str, str], None] = {}
    has_document = used_ocr = False
    times = []
    for item in items:
        if whole and isinstance(item, Record):
            builder.add_aside(*item.text.fields())
            used_ocr |= item.text.ocr
            fields |= dict.fromkeys(item.fields if keeps_fields else ())
            times += [item.sent] if item.sent else []
        else:
            has_document = has_document or not isinstance(item, Notice)
            yield item
    if not has_document:
        yield WholeFile(
            replace(builder.finish(), ocr=used_ocr), tuple(fields), max(times, default=None)
        )


def _or_plain(items: _Items, file: BinaryIO, options: ReadOptions, nested: "_Nested") -> _Items:
    try:
        parsed = list(items)
    except InputError:
        yield from _read_text(Identity(Format.PLAIN), file, options, nested)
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
        case Format.TNEF:
            from p3_readers.mail.tnef import read_tnef

            yield from read_tnef(file.read(), options, nested)
        case Format.SIGNED:
            from p3_readers.mail.signed import read_signed

            yield from read_signed(name, file.read(), nested)
        case Format.CARDS:
            from p3_readers.mail.cards import read_cards

            yield from read_cards(file.read(), options, nested)
        case Format.HL7:
            from p3_readers.clinical.hl7 import read_hl7

            yield from read_hl7(file.read(), options, nested)
        case Format.DICOM:
            from p3_readers.clinical.dicom import read_dicom

            yield from read_dicom(file.read(), options, nested)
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
            yield from read_archive(name, file, allowance, options.encoding, nested)
        case format if format in packages.FORMATS:
            yield from packages.read_package(format, file, size, options, nested)
        case format if format in compound.FORMATS:
            yield from compound.read_compound(format, file, size, options, nested)
        case _:
            yield from _read_text(identity, file, options, nested)


def _read_text(
    identity: Identity, file: BinaryIO, options: ReadOptions, nested: "_Nested"
) -> _Items:
    encoding = decoding.detect(file, options.encoding, identity.charset)
    yield from encoding.notices
    file.seek(0)
    match identity.format:
        case Format.CSV | Format.TSV:
            separator = "," if identity.format is Format.CSV else "\t"
            yield from read_delimited(file, encoding, separator, options)
        case Format.JSON_LINES:
            with encoding.open(file) as stream:
                yield from with_fhir(read_json_lines(stream, options), "", options, nested)
        case Format.JSON:
            json = encoding.decode(file.read())
            yield from with_fhir([read_json_document(json, options)], json, options, nested)
        case Format.HTML_TABLES | Format.XML_WORKBOOK:
            from p3_readers.tables.markup_sheets import read_html_tables, read_xml_workbook

            if len(source := file.read(options.max_bytes + 1)) > options.max_bytes:
                raise too_large(options.max_bytes)
            is_html = identity.format is Format.HTML_TABLES
            read_sheets = read_html_tables if is_html else read_xml_workbook
            yield from read_sheets(encoding.decode(source), options)
        case Format.XML:
            yield from _read_xml(encoding.decode(file.read()), options, nested)
        case Format.HTML:
            from p3_readers.markup.reader import read_html

            yield WholeFile(read_html(encoding.decode(file.read()), options))
        case _:
            content = without_log_escapes(encoding.decode(file.read()))
            shown = without_terminal_codes(content)
            if shown != content:
                yield Notice("It has terminal colour codes, which are not searched.")
            if "begin" in shown and _UUENCODED.search(shown):
                from p3_readers.mail.uuencoded import read_with_uuencoded

                yield from read_with_uuencoded(shown, options, nested)
            else:
                yield WholeFile(Text(shown))


def _read_xml(source: str, options: ReadOptions, nested: "_Nested") -> _Items:
    if CLINICAL_XML.search(source):
        from p3_readers.clinical.xml_forms import read_clinical_xml

        yield from read_clinical_xml(source, options, nested)
    else:
        from p3_readers.markup.reader import read_xml

        yield WholeFile(read_xml(source, options))


@dataclass
class _Nested:
    """Reads the files within one file. A bad one does not keep the rest from being added."""

    options: ReadOptions
    depth: int
    used_ocr: bool = False
    swollen: int = 0
    """What those files unpacked to that grew out of all proportion."""

    def __call__(self, name: str, content: bytes, charset: str | None) -> tuple[Text, list[Notice]]:
        if self.depth > _MOST_NESTING:
            return Text(""), [Notice("It is not searched, because it lies within too many files.")]
        encoding = None if charset else self.options.encoding
        limit, usual = self.options.max_bytes, _USUAL_GROWTH * len(content)
        # Each attachment has the whole limit, until a few have shown what they are after.
        own = Allowance(limit if self.swollen < 2 * limit else min(limit, usual))
        allowance = self.options.allowance or own
        options = replace(self.options, whole=True, encoding=encoding, allowance=allowance)
        try:
            items = list(_read(name, io.BytesIO(content), options, charset, self.depth))
        except InputError as error:
            return Text(""), [Notice(f"It is not searched. {error}")]
        finally:
            self.swollen += min(own.spent, limit) if own.spent > usual else 0
        text = next(item.text for item in items if isinstance(item, WholeFile))
        self.used_ocr |= text.ocr
        return text, [item for item in items if isinstance(item, Notice)]
