"""Turns a file into searchable text. docs/documents.md says what each format gives."""

from collections.abc import Iterator
from typing import BinaryIO

from p3_common.errors import InputError, LimitError
from p3_common.text import Text
from p3_owner.readers.base import Notice, ReadOptions, Record, WholeFile

__all__ = ["VERSION", "Notice", "ReadOptions", "Record", "WholeFile", "read"]

VERSION = 1
"""It rises when the same bytes would give another text."""


def read(name: str, file: BinaryIO, options: ReadOptions) -> Iterator[WholeFile | Record | Notice]:
    """Yields one `WholeFile` or any number of `Record`s, and any `Notice`s."""
    content = file.read(options.max_bytes + 1)
    if len(content) > options.max_bytes:
        raise LimitError("It is larger than the limit for one document. Split it.")
    try:
        yield WholeFile(Text(content.decode(options.encoding or "utf-8")))
    except UnicodeError:
        raise InputError("It is not valid UTF-8. Name its encoding with --encoding.") from None
