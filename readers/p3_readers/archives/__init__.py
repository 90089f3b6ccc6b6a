"""ZIP and tar archives, and compressed files."""

from p3_readers.archives.reader import read_archive

__all__ = ["read_archive"]
