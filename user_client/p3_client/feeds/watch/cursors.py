"""How far a log has been stored, in terms that survive its being renamed, copied or cut."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from io import SEEK_END, BufferedIOBase
from typing import Any

from p3_client.documents.appending import MAX_RECORD_BYTES
from p3_client.feeds.lines import Line, lines
from p3_client.feeds.watch.scans import Seen

_CHECKED_BYTES = 4096
_REMEMBERED_LINES = 256
_MARK_DIGITS = 16
_USUAL_RECORD_LIMIT = 1 << 20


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
    stale: bool = False
    """Whether its file has gone, and has either been found elsewhere or been sought in vain."""
    unsplit: int | None = None
    """Only from version 1 of the state, in which CR ended no line: the bytes that were stored."""

    @classmethod
    def load(cls, saved: dict[str, Any], *, retired: bool) -> "Cursor":
        if "unsplit" not in saved:
            size = int(saved["version"].partition(" ")[0] or 0)
            saved = saved | {"unsplit": size, "stale": retired}
        return cls(**saved)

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
        starts_alike = first_line == self.first_line or self._unsplit_line(file) > 0
        return starts_alike and _ending(file, self.offset) == self.ending

    def is_unchanged_in(self, seen: Seen) -> bool:
        """Renaming keeps the size and the modification time."""
        return self.version.split()[:2] == seen.version.split()[:2]

    def within(self, file: BufferedIOBase) -> "Cursor | None":
        """The end of a copy that was made shortly before the last lines were written."""
        if self.ends_within(file):
            return None
        cursor = Cursor(self.stream, self.first_line, self.edition, current=False)
        for line in lines_from(file, 0):
            cursor = cursor.past(line) if line.whole else cursor
        known = self.recent[: max(0, len(self.recent) - (self.count - cursor.count) * _MARK_DIGITS)]
        alike = len(known) > _MARK_DIGITS and cursor.recent.endswith(known)
        return cursor if alike else None

    def resumed_in(self, file: BufferedIOBase, first_line: str) -> "Cursor":
        """For a file that fits. It passes the lines that version 1 stored as one record."""
        cursor = replace(self, first_line=first_line, stale=False, unsplit=None)
        stored = self.unsplit or 0
        if stored and not self.offset:
            stored = self._unsplit_line(file)
        if not self.offset < stored <= self.offset + _USUAL_RECORD_LIMIT:
            return cursor
        file.seek(self.offset)
        if b"\r" in (record := file.read(stored - self.offset)) and b"\n" not in record:
            for line in lines_from(file, self.offset):
                if cursor.offset + line.size > stored:
                    break
                cursor = cursor.past(line)
        return cursor.fixed_in(file)

    def _unsplit_line(self, file: BufferedIOBase) -> int:
        """The size of version 1's first line, or 0 if the file does not start with it."""
        if self.unsplit is not None:
            file.seek(0)
            line = file.readline(MAX_RECORD_BYTES)
            for start in (line, line[: self.unsplit]):  # It may have grown since.
                if digest(start.removesuffix(b"\n").lstrip(b"\0")) == self.first_line:
                    return len(start)
        return 0

    def ends_within(self, file: BufferedIOBase) -> bool:
        file.seek(max(0, self.offset - 1))
        return bool(file.read(1))

    def past_overlap(self, earlier: "Cursor", file: BufferedIOBase) -> "Cursor":
        """Skip the start of a file that has only dropped its oldest lines."""
        known, cursor = earlier.recent, self
        for line in lines_from(file, 0):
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


def lines_from(file: BufferedIOBase, offset: int) -> Iterator[Line]:
    file.seek(max(0, offset - 1))
    return lines(file.read, file.read(1) if offset else b"")


def first_line_of(file: BufferedIOBase) -> str:
    """Its digest, or nothing for an empty file."""
    return next((digest(line.data) for line in lines_from(file, 0)), "")


def is_start_of(file: BufferedIOBase, other: BufferedIOBase) -> bool:
    size = file.seek(0, SEEK_END)
    return _ending(file, size) == _ending(other, size)


def _ending(file: BufferedIOBase, offset: int) -> str:
    start = max(0, offset - _CHECKED_BYTES)
    file.seek(start)
    return digest(file.read(offset - start))
