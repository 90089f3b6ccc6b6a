"""The formats of Office before 2007, and Outlook's, which all lie in an OLE compound file.

DOC and PPT are read here from Microsoft's specifications. The libraries under a permissive licence,
office-oxide and anydoc, give no fonts or positions, so they read "25 µg" in the Symbol font as
"25 mg", and 10⁹ as 109.
"""

from collections.abc import Iterator
from typing import BinaryIO

from p3_common.errors import too_large
from p3_readers.base import Notice, ReadNested, ReadOptions, Record, WholeFile
from p3_readers.file_types import OLE, Format

FORMATS = (Format.DOC, Format.XLS, Format.PPT, Format.MSG)


def read_compound(
    format: Format, file: BinaryIO, size: int, options: ReadOptions, read_nested: ReadNested
) -> Iterator[WholeFile | Record | Notice]:
    from p3_readers.office.compound.container import Storage

    if size > options.max_bytes:  # Not even a workbook is streamed.
        raise too_large(options.max_bytes)
    match format:
        case Format.DOC:
            from p3_readers.office.compound.doc import read_doc

            return read_doc(Storage.open(file), options)
        case Format.PPT:
            from p3_readers.office.compound.ppt import read_ppt

            return read_ppt(Storage.open(file), options)
        case Format.MSG:
            from p3_readers.mail.outlook import read_msg

            return read_msg(Storage.open(file), options, read_nested)
        case _:
            from p3_readers.office.compound.xls import read_xls

            if (head := file.read(len(OLE))) != OLE:  # Before Excel 5 there was no container.
                return read_xls(head + file.read(), options)
            root = Storage.open(file)
            return read_xls(root.read("workbook") or root.read("book"), options)
