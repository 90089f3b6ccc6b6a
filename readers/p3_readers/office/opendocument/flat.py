"""Flat OpenDocument, whose one XML file holds what a package keeps in several parts."""

import io
from typing import IO, BinaryIO

from p3_common.errors import too_large
from p3_readers.office.parts import Package


class FlatPackage(Package):
    def __init__(self, file: BinaryIO, max_bytes: int) -> None:
        self._content = file.read(max_bytes + 1)
        self.unpacked_bytes = len(self._content)
        if self.unpacked_bytes > max_bytes:
            raise too_large(max_bytes)

    def parts(self) -> list[str]:
        return ["content.xml", "styles.xml"]

    def has(self, part: str) -> bool:
        return part in self.parts()

    def open(self, part: str, *, streamed: bool = False) -> IO[bytes]:
        if not self.has(part):
            raise KeyError(part)
        return io.BytesIO(self._content)
