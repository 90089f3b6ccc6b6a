"""Appends the new whole lines of a folder's logs to their streams."""

import codecs
import gzip
import json
import logging
import os
import threading
import time
import zlib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from io import BufferedIOBase

from p3_client.connection.session import Session
from p3_client.documents import appending
from p3_client.documents.inputs import excluder
from p3_client.feeds.lines import Line, lines
from p3_client.feeds.watch.cursors import Cursor, first_line_of
from p3_client.feeds.watch.rotation import ROTATED, Cursors
from p3_client.feeds.watch.scans import Rules, Seen
from p3_client.feeds.watch.state import State
from p3_common.errors import InputError
from p3_common.process import logs
from p3_common.rpc.limits import APPEND_RECORDS
from p3_common.wire.owner_pb2 import ReadOptions, StreamRecord

_BATCH_BYTES = 4 << 20
_ABANDONED_SECONDS = 3600
_REWRITE_SECONDS = 30


class Logs:
    def __init__(
        self, session: Session, state: State, root: str, rules: Rules, options: ReadOptions
    ) -> None:
        self._session, self._root, self._encoding = session, root, options.encoding
        by_line = () if options.id_field or options.whole else ("*.jsonl", "*.ndjson")
        self._is_log = excluder(["*.log", "*.LOG", *by_line, *rules.logs])
        self._cursors = Cursors(state)
        self._ordinary: set[str] = set()
        """Named like logs, but binary, in UTF-16, or already stored as files."""
        self._troubles: dict[str, str] = {}
        self._shrunk: dict[str, float] = {}

    def stream_of(self, name: str, files: Mapping[str, Seen]) -> str | None:
        """None for a file that is not a log."""
        stream = name if self._is_log(name.removeprefix(self._root)) else None
        base = ROTATED.sub("", name)
        # Logs named `sensor-1` and `sensor-2` are rotated ones only if there is a `sensor`.
        may_be_rotated = not stream or base in files or self._cursors.has_stream(base)
        if base != name and may_be_rotated and self._is_log(base.removeprefix(self._root)):
            stream = base
        return None if stream in self._ordinary else stream

    def follow(self, files: Mapping[str, Seen], stop: threading.Event) -> bool:
        """Says whether a log is worth another look even if it does not change."""
        streams = {name: stream for name in files if (stream := self.stream_of(name, files))}
        present = {name: files[name] for name in streams}
        for name in self._cursors.by_name.keys() - files.keys():
            if self._cursors.by_name[name].stream != name:  # A log itself may come back.
                self._cursors.retire(name)
        waiting = False
        # Rotated files first, the oldest of them first, which keeps the lines in order.
        for seen in sorted(present.values(), key=lambda f: (streams[f.name] == f.name, f.modified)):
            own, stream = self._cursors.by_name.get(seen.name), streams[seen.name]
            if stop.is_set() or (own.version == seen.version if own else not seen.size):
                continue
            waiting |= not seen.settled
            try:
                if seen.settled or not seen.name.endswith(".gz"):
                    with _open(seen) as file:
                        self._read(seen, stream, file, present, stop)
                self._troubles.pop(seen.name, None)
            except (OSError, EOFError, zlib.error, appending.RefusedError) as error:
                cause = getattr(error, "strerror", None) or str(error)
                if self._troubles.get(seen.name) != cause:
                    logs.event("log not read", logging.WARNING, name=seen.name, cause=cause)
                self._troubles[seen.name] = cause
        return waiting

    def _read(
        self,
        seen: Seen,
        stream: str,
        file: BufferedIOBase,
        present: Mapping[str, Seen],
        stop: threading.Event,
    ) -> None:
        seen = replace(seen, inode=os.fstat(file.fileno()).st_ino)  # It may just have been rotated.
        if not self._cursors.has_stream(stream) and not _is_text(file.read(4096)):
            return self._give_up(seen, stream, "It is binary, or in UTF-16.")
        if self._is_being_rewritten(seen, file):
            return None
        cursor = self._cursors.place(seen, stream, file, present)
        while cursor and not stop.is_set():
            records, numbers, cursor, at_end = self._next_lines(seen, file, cursor)
            done = appending.append(self._session, records)
            try:
                done.require_open_streams()
            except InputError as error:
                return self._give_up(seen, stream, str(error))
            for place, remark in sorted(done.failures.items()):
                about = {"name": seen.name, "line": numbers[place], "cause": remark.message}
                logs.event("line not stored", logging.WARNING, **about)
            if done.added:
                logs.event("stored", logging.DEBUG, name=cursor.stream, records=done.added)
            if cursor != self._cursors.by_name.get(seen.name):
                self._cursors.set(seen.name, cursor)
            if at_end:
                break
        return None

    def _next_lines(
        self, seen: Seen, file: BufferedIOBase, cursor: Cursor
    ) -> tuple[list[StreamRecord], list[int], Cursor, bool]:
        """One call's records, their line numbers, the cursor past them, and whether that is all."""
        records: list[StreamRecord] = []
        numbers: list[int] = []
        start, version = cursor.offset, seen.version
        file.seek(start)
        for line in lines(file.read):
            if len(records) == APPEND_RECORDS or cursor.offset - start > _BATCH_BYTES:
                return records, numbers, replace(cursor.fixed_in(file), version=""), False
            if not (line.whole or _is_finished(line, seen, cursor.stream)):
                version = ""
                break
            after = cursor.past(line)
            if line.data.strip():
                data = self._in_utf8(line.data)
                records.append(StreamRecord(stream=cursor.stream, data=data, key=after.key))
                numbers.append(after.count)
            if line.whole:  # Otherwise it is read again if the file grows, and has the same key.
                cursor = after
        return records, numbers, replace(cursor.fixed_in(file), version=version), True

    def _is_being_rewritten(self, seen: Seen, file: BufferedIOBase) -> bool:
        """A log that is sent again over itself is, for a moment, a shorter one."""
        own, now = self._cursors.by_name.get(seen.name), time.monotonic()
        shorter = own and seen.size < own.offset and own.inode == seen.inode
        if own and shorter and not seen.settled and first_line_of(file) in ("", own.first_line):
            return now < self._shrunk.setdefault(seen.name, now) + _REWRITE_SECONDS
        self._shrunk.pop(seen.name, None)
        return False

    def _in_utf8(self, data: bytes) -> bytes:
        if not self._encoding:
            with suppress(UnicodeDecodeError):
                data.decode()
                return data
        return data.decode(self._encoding or "cp1252", "replace").encode()

    def _give_up(self, seen: Seen, stream: str, cause: str) -> None:
        self._ordinary.add(stream)
        self._cursors.forget(seen.name)
        event = "not followed as a log, so each change replaces the file"
        logs.event(event, logging.WARNING, name=seen.name, cause=cause)


def _open(seen: Seen) -> BufferedIOBase:
    return gzip.open(seen.path) if seen.name.endswith(".gz") else open(seen.path, "rb")


def _is_text(start: bytes) -> bool:
    wide = start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return not wide and b"\0" not in start.lstrip(b"\0").partition(b"\n")[0]


def _is_finished(line: Line, seen: Seen, stream: str) -> bool:
    """Whether a last line is all there, although no line feed ends it."""
    if not seen.settled:
        return False
    if seen.name != stream or seen.modified < time.time() - _ABANDONED_SECONDS:
        return True
    try:
        return isinstance(json.loads(line.data), dict | list)
    except (ValueError, RecursionError):
        return False
