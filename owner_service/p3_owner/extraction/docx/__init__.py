"""Word documents."""

from p3_owner.extraction.docx.reader import read_docx

__all__ = ["read_docx"]
