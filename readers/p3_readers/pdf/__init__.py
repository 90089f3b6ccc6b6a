"""PDF, through PDFium."""

from p3_readers.pdf.reader import read_pdf

__all__ = ["read_pdf"]
