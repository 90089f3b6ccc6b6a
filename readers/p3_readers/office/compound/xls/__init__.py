"""Excel up to 2003, through xlrd."""

from p3_readers.office.compound.xls.reader import read_xls

__all__ = ["read_xls"]
