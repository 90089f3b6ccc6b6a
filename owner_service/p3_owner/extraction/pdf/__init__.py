"""PDF, through PDFium."""

from p3_owner.extraction.pdf.reader import read_pdf

__all__ = ["read_pdf"]
