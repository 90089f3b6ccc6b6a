"""OpenDocument texts, presentations, drawings and spreadsheets.

odfpy is not used because it has had no release since 2020, and gives no more than the XML tree.
"""

from p3_readers.office.opendocument.prose import read_opendocument
from p3_readers.office.opendocument.spreadsheet import read_ods

__all__ = ["read_ods", "read_opendocument"]
