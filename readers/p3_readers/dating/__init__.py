"""Finds the day on which a document was written."""

from p3_readers.dating.choice import Dated, date_of

__all__ = ["Dated", "date_of"]
