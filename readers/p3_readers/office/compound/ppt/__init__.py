"""PowerPoint 97 to 2003, as [MS-PPT] describes it."""

from p3_readers.office.compound.ppt.reader import read_ppt

__all__ = ["read_ppt"]
