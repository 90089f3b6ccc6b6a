"""Chooses the reader of a format that is a ZIP package of XML parts."""

from collections.abc import Iterator
from typing import BinaryIO

from p3_readers.base import Notice, ReadNested, ReadOptions, Record, WholeFile
from p3_readers.file_types import Format

FORMATS = (Format.DOCX, Format.XLSX, Format.PPTX, Format.OPENDOCUMENT, Format.ODS, Format.EPUB)


def read_package(
    format: Format, file: BinaryIO, size: int, options: ReadOptions, read_nested: ReadNested
) -> Iterator[WholeFile | Record | Notice]:
    from p3_readers.office.opendocument.flat import FlatPackage
    from p3_readers.office.parts import Package

    is_flat = file.read(2) != b"PK"
    file.seek(0)
    package = (FlatPackage if is_flat else Package)(file, options.max_bytes)
    if options.allowance:  # The archive around it has counted its packed size.
        options.allowance.spend(max(0, package.unpacked_bytes - size))
    match format:
        case Format.DOCX:
            from p3_readers.office.docx import read_docx

            return read_docx(package, options, read_nested)
        case Format.XLSX:
            from p3_readers.office.xlsx import read_xlsx

            return read_xlsx(package, size, options)
        case Format.PPTX:
            from p3_readers.office.pptx import read_pptx

            return read_pptx(package, options)
        case Format.EPUB:
            from p3_readers.office.epub import read_epub

            return read_epub(package, options, read_nested)
        case Format.ODS:
            from p3_readers.office.opendocument import read_ods

            return read_ods(package, size, options)
        case _:
            from p3_readers.office.opendocument import read_opendocument

            return read_opendocument(package, options)
