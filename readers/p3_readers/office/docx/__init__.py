"""Word documents."""

from p3_readers.office.docx.reader import read_docx

__all__ = ["read_docx"]
