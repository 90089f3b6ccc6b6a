"""Keeps the documents of a folder's ordinary files in line with them."""

import logging
import math
import time
from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

from p3_client.connection.session import Session
from p3_client.documents import adding, removing
from p3_client.documents.inputs import Input, Inputs
from p3_client.documents.report import AddReport
from p3_client.feeds.watch.scans import Rules, Scan, Seen
from p3_client.feeds.watch.state import State
from p3_common.errors import InputError
from p3_common.process import logs
from p3_common.wire.owner_pb2 import ReadOptions

_AT_ONCE = 5000
_FIRST_RETRY_SECONDS = 10.0
_RESTLESS_SECONDS = 60.0


class _Failure(NamedTuple):
    version: str
    cause: str
    pause: float
    retry: float


class Documents:
    def __init__(
        self, session: Session, state: State, root: str, rules: Rules, options: ReadOptions
    ) -> None:
        self._session, self._state, self._rules, self._options = session, state, rules, options
        self._root = root
        self._stored: dict[str, str] = state.load("file")
        self._at_start = dict(self._stored)
        if session.profile.may_compare:  # The owner knows best, so each file is compared once.
            self._stored = dict.fromkeys(self._stored, "")
        self._spared = set(state.load("spared"))
        """The files that went when the whole folder did."""
        self._failed: dict[str, _Failure] = {}
        self._restless: dict[str, float] = {}
        """When to report each file that has not settled."""
        self._vanished: set[str] = set()
        self._vanished_since = 0.0
        self._first_prune: Inputs | None = None
        self._looked = False

    def has(self, file: Seen) -> bool:
        """Whether the file was stored as it is."""
        return file.version == (self._stored.get(file.name) or self._at_start.get(file.name))

    def add(self, files: Sequence[Seen]) -> bool:
        """Says whether any file has yet to settle."""
        self._failed = {f.name: self._failed[f.name] for f in files if f.name in self._failed}
        changed = [f for f in files if self._stored.get(f.name) != f.version and self._is_due(f)]
        self._tell_restless([file.name for file in changed if not file.settled])
        ready = [file for file in changed if file.settled]
        for start in range(0, len(ready), _AT_ONCE):
            self._add(ready[start : start + _AT_ONCE])
        return len(ready) < len(changed)

    def prune(self, scan: Scan) -> bool:
        """Says whether a removal is waiting for the folder to settle."""
        present = {*scan.inputs.files, *scan.inputs.passed_over}
        missing = {name for name in self._stored if present.isdisjoint(_paths_to(name))}
        self._spare(scan, missing)
        if not self._looked and scan.files and not self._spared and self._rules.prune:
            self._first_prune = scan.inputs
        self._looked = True
        if (vanished := missing - self._spared) != self._vanished:
            self._vanished, self._vanished_since = vanished, time.monotonic()
        # A folder that is being deleted, or a file that is being saved, is gone only in part.
        if vanished and time.monotonic() < self._vanished_since + self._rules.settle:
            return True
        if vanished:
            if self._rules.prune:
                self._remove(sorted(vanished))
            self._state.save("file", {}, vanished)
            self._stored = {n: version for n, version in self._stored.items() if n not in vanished}
        return self._prune_unknown(scan)

    def _prune_unknown(self, scan: Scan) -> bool:
        """Once, for what went before there was a state."""
        if not (first := self._first_prune):
            return False
        if not any(file.settled for file in scan.files.values()):
            return bool(scan.files)
        if not self._spared:
            kept = [*scan.inputs.passed_over, *first.files, *self._stored]
            inputs = Inputs(False, files=scan.inputs.files, folders=first.folders, passed_over=kept)
            adding.prune(self._session, inputs, report := AddReport())
            _tell_pruned(report.pruned, report.pruned_files, report.spared, report.spared_files)
        self._first_prune = None
        return False

    def _spare(self, scan: Scan, missing: set[str]) -> None:
        """An unmounted share looks like an emptied folder, even once a stray file lands in it."""
        if not self._spared.isdisjoint(scan.files):
            self._state.save("spared", {}, self._spared)
            self._spared = set()
        all_gone = len(missing) == len(self._stored) and not self._looked
        if (all_gone or not scan.files) and (new := missing - self._spared):
            self._state.save("spared", dict.fromkeys(new, True))
            self._spared |= new
            if self._rules.prune:
                advice = "If they are meant to go, use `p3 rm -r` or `p3 add --prune`."
                event = "all files went at once, so none is removed"
                logs.event(event, logging.WARNING, files=len(new), advice=advice)

    def _tell_restless(self, names: Sequence[str]) -> None:
        now = time.monotonic()
        due = now + self._rules.settle + _RESTLESS_SECONDS
        self._restless = {name: self._restless.get(name, due) for name in names}
        for name in (name for name in names if self._restless[name] < now):
            self._restless[name] = math.inf
            advice = "If it is a log, name it with --log."
            logs.event(
                "a file keeps changing, and waits", logging.WARNING, name=name, advice=advice
            )

    def _is_due(self, file: Seen) -> bool:
        failed = self._failed.get(file.name)
        return not failed or failed.version != file.version or failed.retry < time.monotonic()

    def _add(self, files: Sequence[Seen]) -> None:
        origin = self._root.count("/")
        inputs = Inputs(False, files={f.name: Input(f.name, f.path, f.size, origin) for f in files})
        report = AddReport()
        try:
            adding.add(self._session, inputs, self._options, report)
        except InputError as error:  # Such as two names that clash, which must not stop the rest.
            if len(files) > 1:
                self._add(files[: len(files) // 2])
                return self._add(files[len(files) // 2 :])
            report.failures.append((files[0].name, str(error)))
        for name, notice in report.notices:
            logs.event("notice", name=name, notice=notice)
        causes = dict(report.failures)
        stored = {file.name: file.version for file in files if file.name not in causes}
        self._state.save("file", stored)
        self._stored |= stored
        for file in files:
            if file.name in causes:
                self._fail(file, causes[file.name])
        if report.added or report.removed:
            logs.event("added", documents=report.added, replaced=report.replaced)
        return None

    def _fail(self, file: Seen, cause: str) -> None:
        """It is tried again ever more rarely, since it may only be locked."""
        earlier = self._failed.get(file.name)
        if earlier and (earlier.version, earlier.cause) == (file.version, cause):
            pause = 4 * earlier.pause
        else:
            pause = _FIRST_RETRY_SECONDS
            logs.event("file not added", logging.WARNING, name=file.name, cause=cause)
        self._failed[file.name] = _Failure(file.version, cause, pause, time.monotonic() + pause)

    def _remove(self, names: Sequence[str]) -> None:
        for start in range(0, len(names), _AT_ONCE):
            some = names[start : start + _AT_ONCE]
            done = removing.remove(self._session, removing.request_for_stored(some, [self._root]))
            # A writer is told only that documents went.
            count, first = (done.file_count, done.files) if done.files else (len(some), some[:20])
            _tell_pruned(count if done.removed else 0, first, done.spared_count, done.spared)


def _tell_pruned(removed: int, first: Sequence[str], spared: int, kept: Sequence[str]) -> None:
    if removed:
        logs.event("removed", files=removed, first=list(first))
    if spared:
        cause = "They were uploaded or moved there, and did not come with the folder."
        logs.event("spared", files=spared, first=list(kept), cause=cause)


def _paths_to(name: str) -> list[str]:
    return list(accumulate(name.split("/"), lambda folder, part: f"{folder}/{part}"))
