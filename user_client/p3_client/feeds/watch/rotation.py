"""Works out which stream a log file belongs to, and where its new lines start."""

import re
from collections.abc import Mapping
from dataclasses import asdict, replace
from io import BufferedIOBase

from p3_client.feeds.watch.cursors import Cursor, first_line_of
from p3_client.feeds.watch.scans import Seen
from p3_client.feeds.watch.state import State

ROTATED = re.compile(r"(?:[._-](?:\d[\d._T-]*|old))(?:\.gz)?$|\.gz$")
"""What rotation adds to a log's name."""

_RETIRED_KEPT = 64


class Cursors:
    """One for each log file, and the last few of files that are gone or were written over."""

    def __init__(self, state: State) -> None:
        self._state = state
        self.by_name = {name: Cursor(**c) for name, c in state.load("log").items()}
        self._retired = {
            stream: [Cursor(**c) for c in cursors]
            for stream, cursors in state.load("retired").items()
        }

    def has_stream(self, stream: str) -> bool:
        return stream in self.by_name or stream in self._retired

    def set(self, name: str, cursor: Cursor) -> None:
        self._state.save("log", {name: asdict(cursor)})
        self.by_name[name] = cursor

    def forget(self, name: str) -> None:
        self._state.save("log", {}, [name])
        self.by_name.pop(name, None)

    def retire(self, name: str) -> None:
        cursor = self.by_name[name]
        others = [
            c
            for c in self._retired.get(cursor.stream, [])
            if (c.first_line, c.edition) != (cursor.first_line, cursor.edition)
            or (c.current, c.offset) > (cursor.current, cursor.offset)
        ]
        kept = self._retired[cursor.stream] = [*others, replace(cursor, recent="")][-_RETIRED_KEPT:]
        self._state.save("retired", {cursor.stream: list(map(asdict, kept))})
        self.forget(name)

    def place(
        self, seen: Seen, stream: str, file: BufferedIOBase, logs: Mapping[str, Seen]
    ) -> Cursor | None:
        """Where to go on in this file. `stream` is the one that its name suggests."""
        first_line, own = first_line_of(file), self.by_name.get(seen.name)
        moved = own and own.inode != seen.inode and any(_was_renamed(own, f) for f in logs.values())
        if own and not moved and own.fits(file, first_line):
            return replace(own, inode=seen.inode)
        cursor = None
        if first_line:
            cursor = self._inherited(seen, stream, file, first_line) or self._fresh(
                seen, stream, file, first_line, None if moved else own
            )
        if own:
            self.retire(seen.name)
        if cursor:  # Saved before any line is sent, so that a second try has the same keys.
            cursor = replace(cursor, inode=seen.inode, version="").fixed_in(file)
            self.set(seen.name, cursor)
        return cursor

    def _inherited(
        self, seen: Seen, stream: str, file: BufferedIOBase, first_line: str
    ) -> Cursor | None:
        """The cursor of a log that was renamed or copied to this name."""
        fitting = [
            cursor
            for cursor in self._starting_with(first_line)
            if cursor.stream != seen.name
            and (cursor.stream == stream or _was_renamed(cursor, seen))
            and cursor.fits(file, first_line)
        ]
        return max(fitting, key=lambda c: (c.inode == seen.inode, c.offset), default=None)

    def _fresh(
        self, seen: Seen, stream: str, file: BufferedIOBase, first_line: str, own: Cursor | None
    ) -> Cursor:
        """Within one edition, the owner drops the lines up to the first that differs."""
        alike = [c for c in self._starting_with(first_line) if c.stream == stream]
        last = max(alike, key=lambda c: (c.edition, c.current, c.offset), default=None)
        current = seen.name == stream
        if not last:
            edition = 0
        elif own and own.first_line == first_line and own.ends_within(file):
            edition = own.edition  # It was edited.
        elif current:  # It may have been copied, and not yet truncated.
            edition = last.edition + (last.current or not last.fits(file, first_line))
        else:  # It may be a copy that lacks the last lines.
            edition = last.edition + (not last.current or last.ends_within(file))
        cursor = Cursor(stream, first_line, edition, current)
        if own and current and own.first_line != first_line:
            return cursor.past_overlap(own, file)
        return cursor

    def _starting_with(self, first_line: str) -> list[Cursor]:
        retired = (cursor for cursors in self._retired.values() for cursor in cursors)
        return [c for c in (*self.by_name.values(), *retired) if c.first_line == first_line]


def _was_renamed(cursor: Cursor, seen: Seen) -> bool:
    """As from `app.log` to `app-2026-03-04.log`."""
    stem = cursor.stream.rpartition(".")[0] or cursor.stream
    alike = seen.name.startswith(tuple(stem + sign for sign in "._-"))
    return alike and cursor.inode == seen.inode != 0
