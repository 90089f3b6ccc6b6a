"""Turns a file into texts, fields and notices. It holds no key, and is not a public API.

`read` is the one entry point. docs/using/documents.md says what each format gives.
"""

from p3_readers.base import Fields, Notice, Progress, ReadOptions, Record, WholeFile
from p3_readers.reading import VERSION, abilities, may_have_fields, read

__all__ = [
    "VERSION",
    "Fields",
    "Notice",
    "Progress",
    "ReadOptions",
    "Record",
    "WholeFile",
    "abilities",
    "may_have_fields",
    "read",
]
