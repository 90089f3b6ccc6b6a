"""How far a log has been stored, in terms that survive its being renamed, copied or cut."""

import hashlib
from dataclasses import dataclass, replace
from io import BufferedIOBase

from p3_client.feeds.lines import Line, lines

_CHECKED_BYTES = 4096
_REMEMBERED_LINES = 256
_MARK_DIGITS = 16


@dataclass(frozen=True)
class Cursor:
    stream: str
    first_line: str
    """A digest."""
    edition: int
    """Tells apart the stream's files that began with the same line."""
    current: bool
    """Whether it began in the log itself, and not in a rotated file."""
    inode: int = 0
    offset: int = 0
    count: int = 0
    chain: str = ""
    """A digest of every line so far."""
    ending: str = ""
    """A digest of the bytes just before the offset."""
    recent: str = ""
    """A short digest of each of the last lines."""
    version: str = ""
    """Of the file, if it was read to its end."""

    @property
    def key(self) -> bytes:
        """Of the last line. Any file that is the same up to there gives the same key."""
        return f"log {self.edition} {self.chain}".encode()

    def past(self, line: Line) -> "Cursor":
        mark = digest(line.data)
        return replace(
            self,
            offset=self.offset + line.size,
            count=self.count + 1,
            chain=digest(f"{self.chain}{mark}".encode()),
            recent=(self.recent + mark[:_MARK_DIGITS])[-_REMEMBERED_LINES * _MARK_DIGITS :],
        )

    def fixed_in(self, file: BufferedIOBase) -> "Cursor":
        return replace(self, ending=_ending(file, self.offset))

    def fits(self, file: BufferedIOBase, first_line: str) -> bool:
        """Whether the file holds what was stored, and perhaps more."""
        return first_line == self.first_line and _ending(file, self.offset) == self.ending

    def ends_within(self, file: BufferedIOBase) -> bool:
        file.seek(max(0, self.offset - 1))
        return bool(file.read(1))

    def past_overlap(self, earlier: "Cursor", file: BufferedIOBase) -> "Cursor":
        """Skip the start of a file that has only dropped its oldest lines."""
        known, cursor = earlier.recent, self
        file.seek(0)
        for line in lines(file.read):
            cursor = cursor.past(line)
            if not line.whole or cursor.count > earlier.count:
                break
            # One line, however often it comes, may well be a new event that reads the same.
            varied = cursor.recent[_MARK_DIGITS:] != cursor.recent[:-_MARK_DIGITS]
            if varied and known.endswith(cursor.recent):
                return cursor
        return self


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:32]


def first_line_of(file: BufferedIOBase) -> str:
    """Its digest, or nothing for an empty file."""
    file.seek(0)
    return next((digest(line.data) for line in lines(file.read)), "")


def _ending(file: BufferedIOBase, offset: int) -> str:
    start = max(0, offset - _CHECKED_BYTES)
    file.seek(start)
    return digest(file.read(offset - start))
