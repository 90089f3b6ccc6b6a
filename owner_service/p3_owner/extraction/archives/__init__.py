"""ZIP and tar archives, and compressed files."""

from p3_owner.extraction.archives.reader import read_archive

__all__ = ["read_archive"]
