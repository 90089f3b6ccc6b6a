"""Appends the new whole lines of a folder's logs to their streams."""

import codecs
import json
import logging
import threading
import time
from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from io import BufferedIOBase

from p3_client.connection.session import Session
from p3_client.documents import appending
from p3_client.feeds.lines import Line
from p3_client.feeds.watch.cursors import Cursor, first_line_of, lines_from
from p3_client.feeds.watch.ledger import Ledger
from p3_client.feeds.watch.naming import Candidate, Naming
from p3_client.feeds.watch.opening import READ_ERRORS, is_packed, open_log
from p3_client.feeds.watch.rotation import Rotations
from p3_client.feeds.watch.scans import Rules, Seen
from p3_client.feeds.watch.state import State
from p3_common.errors import InputError
from p3_common.process import logs
from p3_common.rpc.limits import APPEND_RECORDS
from p3_common.wire.owner_pb2 import ReadOptions, StreamRecord

_BATCH_BYTES = 4 << 20
_ABANDONED_SECONDS = 3600
_PATIENCE_SECONDS = 30


class Logs:
    def __init__(
        self,
        session: Session,
        state: State,
        root: str,
        rules: Rules,
        options: ReadOptions,
        is_document: Callable[[Seen], bool],
    ) -> None:
        self._session, self._encoding = session, options.encoding
        self._time_field = options.time_field
        self._ledger = Ledger(state)
        self._naming = Naming(self._ledger, root, rules, options, is_document)
        self._troubles: dict[str, str] = {}
        self._put_off: dict[str, float] = {}
        self._no_logs: dict[str, str] = {}
        """The versions of files whose content shows them to be no log's either."""

    def follow(self, files: Mapping[str, Seen], stop: threading.Event) -> tuple[list[Seen], bool]:
        """Gives the other files, and whether a log is worth another look even if unchanged."""
        candidates, links = self._naming.candidates(files)
        rotations = Rotations(self._ledger, {name: c.seen for name, c in candidates.items()})
        cursors, waiting = self._ledger.by_name, False
        for name in cursors.keys() - candidates.keys():
            if cursors[name].stream != name:  # A log itself may come back.
                self._ledger.retire(name)
        for log in rotations.in_order(list(filter(self._has_changed, candidates.values()))):
            if stop.is_set():
                return [], False
            waiting |= not log.seen.settled
            if log.seen.settled or not is_packed(log.seen.name):
                self._try(log, rotations, stop)
        self._ledger.stop_seeking(candidates)
        self._no_logs = {name: v for name, v in self._no_logs.items() if name in candidates}
        followed = {name for name, log in candidates.items() if self._naming.is_followed(log)}
        return [f for f in files.values() if links.get(f.name, f.name) not in followed], waiting

    def _has_changed(self, log: Candidate) -> bool:
        seen = log.seen
        if own := self._ledger.by_name.get(seen.name):
            return own.version != seen.version or own.stale
        may_be_rotated = not self._ledger.is_empty and self._no_logs.get(seen.name) != seen.version
        return bool(seen.size and (log.stream or may_be_rotated))

    def _try(self, log: Candidate, rotations: Rotations, stop: threading.Event) -> None:
        name = log.seen.name
        try:
            with open_log(log.seen) as (file, status):
                # If it was rotated just now, the next look will show where its lines went.
                if status.st_ino == log.seen.inode and status.st_size >= log.seen.size:
                    self._read(log, file, rotations, stop)
            self._troubles.pop(name, None)
        except (*READ_ERRORS, appending.RefusedError) as error:
            cause = getattr(error, "strerror", None) or str(error)
            if not self._naming.is_followed(log):
                self._no_logs[name] = log.seen.version
            elif self._troubles.get(name) != cause:
                logs.event("log not read", logging.WARNING, name=name, cause=cause)
                self._troubles[name] = cause

    def _read(
        self, log: Candidate, file: BufferedIOBase, rotations: Rotations, stop: threading.Event
    ) -> None:
        seen = log.seen
        if log.stream and not self._ledger.has_stream(log.stream) and not _is_text(file.read(4096)):
            return self._give_up(seen, log.stream, "It is binary, or in UTF-16.")
        if self._must_wait(log, file, rotations):
            return None
        cursor = rotations.place(log, file)
        if not cursor and seen.settled:
            self._no_logs[seen.name] = seen.version
        while cursor and not stop.is_set():
            records, numbers, cursor, at_end = self._next_lines(log, file, cursor)
            done = appending.append(self._session, records, self._time_field)
            try:
                done.require_open_streams()
            except InputError as error:
                return self._give_up(seen, cursor.stream, str(error))
            for place, remark in sorted(done.failures.items()):
                about = {"name": seen.name, "line": numbers[place], "cause": remark.message}
                logs.event("line not stored", logging.WARNING, **about)
            for cause, count in Counter(done.notices.values()).items():
                logs.event(
                    "dated by arrival", logging.WARNING, name=seen.name, records=count, cause=cause
                )
            if done.added:
                logs.event("stored", logging.DEBUG, name=cursor.stream, records=done.added)
            if cursor != self._ledger.by_name.get(seen.name):
                self._ledger.set(seen.name, cursor)
            if at_end:
                break
        return None

    def _next_lines(
        self, log: Candidate, file: BufferedIOBase, cursor: Cursor
    ) -> tuple[list[StreamRecord], list[int], Cursor, bool]:
        """One call's records, their line numbers, the cursor past them, and whether that is all."""
        records: list[StreamRecord] = []
        numbers: list[int] = []
        start, version = cursor.offset, log.seen.version
        rotated = not log.live or cursor.stream != log.stream
        for line in lines_from(file, start):
            if len(records) == APPEND_RECORDS or cursor.offset - start > _BATCH_BYTES:
                return records, numbers, replace(cursor.fixed_in(file), version=""), False
            if not (line.whole or _is_finished(line, log.seen, rotated=rotated)):
                version = ""
                break
            after = cursor.past(line)
            if line.data.strip():
                data = self._in_utf8(line.record)
                records.append(StreamRecord(stream=cursor.stream, data=data, key=after.key))
                numbers.append(after.count)
            if line.whole:  # Otherwise it is read again if the file grows, and has the same key.
                cursor = after
        return records, numbers, replace(cursor.fixed_in(file), version=version), True

    def _must_wait(self, log: Candidate, file: BufferedIOBase, rotations: Rotations) -> bool:
        """For a moment, a log that is sent again is a shorter one, and a copy is a second log."""
        seen, now = log.seen, time.monotonic()
        if not seen.settled:
            own, first_line = self._ledger.by_name.get(seen.name), first_line_of(file)
            if own and first_line in ("", own.first_line):
                in_doubt = seen.size < own.offset and own.inode == seen.inode
            else:
                in_doubt = rotations.may_be_copy(log, file, first_line)
            if in_doubt:
                return now < self._put_off.setdefault(seen.name, now) + _PATIENCE_SECONDS
        self._put_off.pop(seen.name, None)
        return False

    def _in_utf8(self, data: bytes) -> bytes:
        if not self._encoding:
            with suppress(UnicodeDecodeError):
                data.decode()
                return data
        return data.decode(self._encoding or "cp1252", "replace").encode()

    def _give_up(self, seen: Seen, stream: str, cause: str) -> None:
        self._naming.ordinary.add(stream)
        self._ledger.forget(seen.name)
        event = "not followed as a log, so each change replaces the file"
        logs.event(event, logging.WARNING, name=seen.name, cause=cause)


def _is_text(start: bytes) -> bool:
    wide = start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return not wide and b"\0" not in start.lstrip(b"\0").partition(b"\n")[0]


def _is_finished(line: Line, seen: Seen, *, rotated: bool) -> bool:
    """Whether a last line is all there, although it may lack its end."""
    if not seen.settled:
        return False
    if rotated or line.data.endswith(b"\r") or seen.modified < time.time() - _ABANDONED_SECONDS:
        return True
    try:
        return isinstance(json.loads(line.data), dict | list)
    except (ValueError, RecursionError):
        return False
