"""What a file's name, and the links to it, say about the log that it belongs to."""

import os
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from typing import NamedTuple

from p3_client.documents.inputs import excluder
from p3_client.feeds.watch.cursors import Cursor, first_line_of
from p3_client.feeds.watch.ledger import Ledger
from p3_client.feeds.watch.opening import READ_ERRORS, is_packed, open_log
from p3_client.feeds.watch.scans import Rules, Seen
from p3_common.wire.owner_pb2 import ReadOptions

_NUMBER = r"[._-](?:\d[\d._T-]*|old)"
_PACKING = r"\.(?:gz|bz2|xz|lzma)"
_ROTATED = re.compile(rf"{_NUMBER}(?:{_PACKING})?$|{_PACKING}$")
_NUMBERED_WITHIN = re.compile(rf"{_NUMBER}(\.\w+){_PACKING}$")
"""As in `app_1.log.gz`. Unless it is packed, a file with such a name may be a log of its own."""


class Candidate(NamedTuple):
    seen: Seen
    stream: str | None
    """The one that its name suggests. Without one, only its content can make it a log."""
    live: bool
    """Whether that is its own name or a link's, and not one that rotation gave it."""


class Naming:
    def __init__(
        self,
        ledger: Ledger,
        root: str,
        rules: Rules,
        options: ReadOptions,
        is_document: Callable[[Seen], bool],
    ) -> None:
        self._ledger, self._root, self._is_document = ledger, root, is_document
        by_line = () if options.id_field or options.whole else ("*.jsonl", "*.ndjson")
        self._matches = excluder(["*.log", "*.LOG", *by_line, *rules.logs])
        self.ordinary: set[str] = set()
        """Named like logs, but binary, in UTF-16, or already stored as files."""

    def candidates(self, files: Mapping[str, Seen]) -> tuple[dict[str, Candidate], dict[str, str]]:
        """The files that may be logs, and the name under which each link to one is followed."""
        found = {}
        for name, seen in files.items():
            stream, own = self._stream_of(name, files), self._ledger.by_name.get(name)
            if own and not stream and not self._is_log(own.stream):
                continue
            if own or stream == name or not self._is_document(seen) or name.endswith(".gz"):
                found[name] = Candidate(seen, stream, stream == name)
        links = {}
        for group in _linked(found.values()):
            real = max(group, key=lambda log: self._rank(log.seen))
            named = min(
                (c for c in group if c.stream), key=lambda c: (not c.live, len(c.seen.name))
            )
            for log in group:
                links[log.seen.name] = real.seen.name
                del found[log.seen.name]
            found[real.seen.name] = named._replace(seen=real.seen)
        return found, links

    def is_followed(self, log: Candidate) -> bool:
        own = self._ledger.by_name.get(log.seen.name)
        stream = own.stream if own else log.stream
        return stream is not None and stream not in self.ordinary

    def _is_log(self, name: str) -> bool:
        return self._matches(name.removeprefix(self._root)) and name not in self.ordinary

    def _stream_of(self, name: str, files: Mapping[str, Seen]) -> str | None:
        def is_known(log: str) -> bool:
            return log in files or self._ledger.has_stream(log)

        stream = name if self._matches(name.removeprefix(self._root)) else None
        base = _ROTATED.sub("", name)
        if not is_known(base) and is_known(plain := _NUMBERED_WITHIN.sub(r"\1", name)):
            base = base if plain == name else plain
        # Logs named `sensor-1` and `sensor-2` are rotated ones only if there is a `sensor`.
        may_be_rotated = not stream or is_known(base) or is_packed(name)
        if base != name and may_be_rotated and self._matches(base.removeprefix(self._root)):
            stream = base
        return None if stream in self.ordinary else stream

    def _rank(self, seen: Seen) -> tuple[int, bool, int]:
        """A link may come to stand for another file, so the file's own name is followed."""
        own = self._ledger.by_name.get(seen.name)
        links = sum(map(os.path.islink, (seen.path, *seen.path.parents)))
        return -links, own is not None and holds(seen, own), -len(seen.name)


def holds(seen: Seen, cursor: Cursor) -> bool:
    """Whether the file has the lines that the cursor has passed."""
    if cursor.version == seen.version and cursor.inode == seen.inode:
        return True
    with suppress(*READ_ERRORS), open_log(seen) as (file, _):
        return cursor.fits(file, first_line_of(file))
    return False


def _linked(candidates: Iterable[Candidate]) -> list[list[Candidate]]:
    """The names of each log that has several. Some shares give all files the same inode."""
    by_inode, by_file = defaultdict(list), defaultdict(list)
    for log in candidates:
        by_inode[log.seen.inode].append(log)
    for log in (log for alike in by_inode.values() if _has_log_and_more(alike) for log in alike):
        with suppress(OSError):
            status = log.seen.path.stat()
            is_hard = status.st_ino and status.st_nlink > 1
            identity = (status.st_dev, status.st_ino) if is_hard else log.seen.path.resolve()
            by_file[identity].append(log)
    return list(filter(_has_log_and_more, by_file.values()))


def _has_log_and_more(group: list[Candidate]) -> bool:
    return len(group) > 1 and any(log.stream for log in group)
