"""Works out which stream a log file belongs to, and where its new lines start.

Names change, inodes are reused, and two logs may have equal lines. So a file carries on another's
stream only if it holds that one's lines, and that one has lost them or the file is plainly a copy.
"""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from difflib import SequenceMatcher
from io import BufferedIOBase

from p3_client.feeds.watch.cursors import Cursor, first_line_of, is_start_of, lines_from
from p3_client.feeds.watch.ledger import Ledger
from p3_client.feeds.watch.naming import Candidate, holds
from p3_client.feeds.watch.opening import READ_ERRORS, is_packed, open_log
from p3_client.feeds.watch.scans import Seen

_DATED_OR_OLD = re.compile(r"(?:\d|old|bak)[^/]*$")


class Rotations:
    """Serves for one look through the folder."""

    def __init__(self, ledger: Ledger, present: Mapping[str, Seen]) -> None:
        self._ledger, self._present = ledger, present

    def place(self, log: Candidate, file: BufferedIOBase) -> Cursor | None:
        """Where to go on in this file. None if it is empty, or is no log."""
        seen = log.seen
        first_line, own = first_line_of(file), self._ledger.by_name.get(seen.name)
        moved = own and self._has_moved(seen, own)
        if own and not moved and own.fits(file, first_line):
            resumed = own.resumed_in(file, first_line)
            if resumed.offset or own.unsplit is None:  # Otherwise an earlier one may know more.
                return replace(resumed, inode=seen.inode)
        origin, cursor = self._inherited(log, file, first_line) if first_line else (None, None)
        if first_line and not cursor and log.stream:
            earlier = own if own and not moved and own.stream == log.stream else None
            cursor = self._fresh(log.stream, log.live, file, first_line, earlier)
        if own:
            self._ledger.retire(seen.name)
        if cursor:  # Saved before any line is sent, so that a second try has the same keys.
            cursor = replace(cursor, inode=seen.inode, version="").fixed_in(file)
            self._ledger.set(seen.name, cursor)
        if origin:
            self._ledger.found_elsewhere(*origin)
        return cursor

    def in_order(self, changed: Sequence[Candidate]) -> list[Candidate]:
        """Rotated files first, the oldest of them first, which keeps the lines in order.

        A packed file whose original is still there comes last, and is then known for a copy.
        """
        packed = [log.seen for log in changed if is_packed(log.seen.name) and log.seen.settled]
        plain = [c.seen for c in changed if packed and c.stream and not is_packed(c.seen.name)]
        by_start = defaultdict(list)
        for seen in plain:
            by_start[_first_line(seen)].append(seen.name)
        copies = set()
        for seen in packed if plain else ():
            with suppress(*READ_ERRORS), open_log(seen) as (file, _):
                if any(self._repeats(file, name) for name in by_start[first_line_of(file)]):
                    copies.add(seen.name)
        return sorted(changed, key=lambda c: (c.seen.name in copies, c.live, c.seen.modified))

    def may_be_copy(self, log: Candidate, file: BufferedIOBase, first_line: str) -> bool:
        """Whether it repeats another log, which may be about to be truncated."""
        return (log.live or not log.stream) and any(
            name != log.seen.name and self._repeats(file, name)
            for name, _ in self._ledger.starting_with(first_line, unsplit=False)
        )

    def _inherited(
        self, log: Candidate, file: BufferedIOBase, first_line: str
    ) -> tuple[tuple[str, Cursor] | None, Cursor | None]:
        """The entry of a log that was moved here, if any, and the cursor that it or a copy has."""
        seen, choices = log.seen, []
        has_cr = next(lines_from(file, 0)).ends_in_cr
        for name, known in self._ledger.starting_with(first_line, unsplit=has_cr):
            if name == seen.name:
                continue
            fits = known.fits(file, first_line)
            cursor = known.resumed_in(file, first_line) if fits else known.within(file)
            if not cursor:
                continue
            left = self._has_left(name, known)
            if self._may_inherit(log, file, name, known, left=left, fits=fits):
                rank = (
                    fits and cursor.offset > 0,
                    left and not known.stale,
                    known.stream == log.stream,
                    known.inode == seen.inode,
                    cursor.offset,
                    SequenceMatcher(None, known.stream, seen.name).ratio(),
                )
                choices.append((rank, (name, known) if left else None, cursor))
        return max(choices, key=lambda choice: choice[0])[1:] if choices else (None, None)

    def _may_inherit(
        self,
        log: Candidate,
        file: BufferedIOBase,
        name: str,
        known: Cursor,
        *,
        left: bool,
        fits: bool,
    ) -> bool:
        seen = log.seen
        if known.stream == log.stream and not log.live:
            return fits
        if not left:  # Nobody writes to a packed file, so it is no second log.
            is_anothers = log.stream in self._present and log.stream not in (name, known.stream)
            return is_packed(seen.name) and not is_anothers and self._repeats(file, name)
        if known.stream == log.stream:  # A log that starts again may well start as before.
            became_link = name == log.stream and not known.stale
            return fits and (became_link or (known.is_unchanged_in(seen) and not known.stale))
        return not known.stale or is_packed(seen.name) or known.is_unchanged_in(seen)

    def _has_left(self, name: str, cursor: Cursor) -> bool:
        seen = self._present.get(name)
        return not seen or not holds(seen, cursor) or self._has_moved(seen, cursor)

    def _has_moved(self, seen: Seen, own: Cursor) -> bool:
        """Whether its lines went to another name, although the new file may start with the same."""
        if own.inode in (0, seen.inode):
            return False
        for other in self._present.values():
            if other.inode == own.inode:
                its = self._ledger.by_name.get(other.name)
                is_live = its and its.stream == other.name and holds(other, its)
                likely = own.is_unchanged_in(other) or _DATED_OR_OLD.search(other.name)
                if likely and not is_live and holds(other, own):
                    return True
        return False

    def _repeats(self, file: BufferedIOBase, name: str) -> bool:
        if name in self._present:
            with suppress(*READ_ERRORS), open_log(self._present[name]) as (other, _):
                return is_start_of(file, other)
        return False

    def _fresh(
        self, stream: str, current: bool, file: BufferedIOBase, first_line: str, own: Cursor | None
    ) -> Cursor:
        """Within one edition, the owner drops the lines up to the first that differs."""
        known = self._ledger.starting_with(first_line, unsplit=False)
        alike = [cursor for _, cursor in known if cursor.stream == stream]
        last = max(alike, key=lambda c: (c.edition, c.current, c.offset), default=None)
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


def _first_line(seen: Seen) -> str:
    with suppress(*READ_ERRORS), open_log(seen) as (file, _):
        return first_line_of(file)
    return ""
