"""Word 97 to 2003, as [MS-DOC] describes it, and the bare text of Word 6 and 95."""

from p3_readers.office.compound.doc.reader import read_doc

__all__ = ["read_doc"]
