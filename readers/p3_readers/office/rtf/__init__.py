"""Rich Text Format.

striprtf is not used because it keeps deleted text, drops notes and headers, and ignores fonts, so
that "25 µg" in the Symbol font reads "25 mg".
"""

from p3_readers.office.rtf.reader import read_rtf

__all__ = ["read_rtf"]
