"""One Add call. Receiving, parsing and indexing overlap, and each waits for the next."""

import threading
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, suppress
from functools import partial
from itertools import chain
from queue import Full, Queue

from p3_common.errors import CancelledError, InputError, too_large
from p3_common.identity.credentials import Role
from p3_common.rpc.callers import Caller
from p3_common.system.machine import cores
from p3_common.wire import owner_pb2 as wire
from p3_owner.collection import names
from p3_owner.collection.catalog import Fingerprint
from p3_owner.extraction import ReadOptions
from p3_owner.intake import options as files
from p3_owner.intake.options import Intake
from p3_owner.intake.parsers import Parsed
from p3_owner.intake.uploads import Upload, uploads
from p3_owner.intake.writer import Batch, Update

_Read = Future[Parsed | int]
"""A parsed file, or the number of documents that it is already stored as."""


class AddRun:
    def __init__(self, intake: Intake, caller: Caller, requests: Iterator[wire.AddRequest]) -> None:
        first = next(requests, wire.AddRequest())
        self._intake = intake
        self._caller = caller
        self._requests = chain([first], requests)
        self._options: ReadOptions = intake.options(first.options)
        self._arrivals: Queue[tuple[Upload, _Read] | Exception | None] = Queue(2 * cores())
        self._ended = threading.Event()
        self._cancelled = False
        self._totals = wire.AddTotals()
        self._finished = False
        self._notices: deque[wire.Remark] = deque()
        self._failures: deque[wire.Remark] = deque()
        self._bytes_skipped = 0
        self._bytes_in: dict[Batch, float] = {}

    def admission(self) -> wire.AddResponse:
        return wire.AddResponse(
            max_file_bytes=self._options.max_bytes,
            unlimited_suffixes=files.unlimited_suffixes(self._options),
        )

    def cancel(self) -> None:
        """Its caller has gone, and may write again. Nothing of this run may overtake that."""
        self._cancelled = True

    def run(self) -> None:
        parsing = ThreadPoolExecutor(cores(), "parse")
        threading.Thread(target=self._receive, args=(parsing,), daemon=True).start()
        try:
            with closing(names.NameSet()) as given, closing(names.NameSet()) as produced:
                while arrival := self._arrivals.get():
                    if isinstance(arrival, Exception):
                        raise arrival
                    self._take(*arrival, given, produced)
        except Exception:
            # By the time the error is told, nothing more of this run will appear.
            waiting = self._intake.writer.withdraw(self)
            for batch in self._bytes_in.keys() - {waiting}:
                batch.done.wait()
            raise
        finally:
            self._ended.set()
            parsing.shutdown(wait=False, cancel_futures=True)
        for batch in self._bytes_in:
            self._intake.writer.wait(batch)
        if not self._bytes_in:
            self._intake.collection.sync()  # "Unchanged" must still mean "in the cloud".
        self._finished = True

    def report(self) -> wire.AddResponse:
        """What has happened since the last report."""
        finished = self._finished
        indexed = sum(size * batch.fraction for batch, size in self._bytes_in.copy().items())
        response = wire.AddResponse(
            bytes_done=self._bytes_skipped + round(indexed),
            notices=[self._notices.popleft() for _ in range(len(self._notices))],
            failures=[self._failures.popleft() for _ in range(len(self._failures))],
        )
        if finished:
            self._finished = False  # The totals are reported once.
            totals = self._totals
            if self._caller.role is Role.WRITER:
                totals = wire.AddTotals(added=totals.added + totals.unchanged)
            response.finished.CopyFrom(totals)
            response.finished.SetInParent()
        return response

    def _receive(self, parsing: ThreadPoolExecutor) -> None:
        try:
            for upload in uploads(self._requests, partial(files.size_limit, options=self._options)):
                self._hand_over((upload, parsing.submit(self._read, upload)))
            self._hand_over(None)
        except Exception as error:
            self._hand_over(error)

    def _hand_over(self, arrival: tuple[Upload, _Read] | Exception | None) -> None:
        while not self._ended.is_set():
            with suppress(Full):
                return self._arrivals.put(arrival, timeout=0.5)
        return None

    def _read(self, upload: Upload) -> Parsed | int:
        job = self._intake.job(upload, self._options)
        if upload.file is None:
            raise too_large(job.options.max_bytes)
        with upload.file:
            names.require_valid(upload.name)
            # The shortcut is quick and gives no notices, which would tell a writer what is stored.
            unchanged = self._caller.role is not Role.WRITER and self._intake.stored_unchanged(
                upload.name, upload.digest, self._options
            )
            return unchanged or self._intake.parsers.parse(job, upload.file)

    def _take(
        self, upload: Upload, read: _Read, given: names.NameSet, produced: names.NameSet
    ) -> None:
        self._require_caller()
        if len(upload.name) <= names.MAX_NAME_BYTES:  # A longer one is refused below.
            names.require_distinct(upload.name, given)
        try:
            parsed = read.result()
        except InputError as error:
            name = upload.name[: names.MAX_NAME_BYTES]
            self._failures.append(wire.Remark(name=name, message=str(error)))
            self._bytes_skipped += upload.size
            return
        if isinstance(parsed, int):
            self._totals.unchanged += parsed
            self._bytes_skipped += upload.size
            return
        self._notices.extend(wire.Remark(name=upload.name, message=m) for m in parsed.notices)
        update = Update(self._caller.name, "add", [upload.name], [upload.name], run=self)
        with parsed.spool, self._intake.writer.updating(update):
            self._store(upload, parsed, update, produced)

    def _store(
        self, upload: Upload, parsed: Parsed, update: Update, produced: names.NameSet
    ) -> None:
        catalog, writer = self._intake.collection.catalog, self._intake.writer
        # A file that takes a record's name also takes that record out of its file's original.
        taken = catalog.find(upload.name)
        outdated = taken.about.file if taken and taken.about.file != upload.name else None
        documents = 0
        unassigned = float(upload.size)
        for draft in map(self._intake.keyed, parsed.drafts()):
            self._require_caller()
            name = draft.about.name
            if not produced.add(name):
                raise names.given_twice(name)
            visible = not names.is_part(name)
            documents += visible
            if catalog.holds(draft.about):
                self._totals.unchanged += visible
                continue
            self._totals.added += visible
            share = min(unassigned, draft.about.size)
            unassigned -= share
            self._note(writer.put(update, draft), share)
        gone = [name for name in catalog.names_in_file(upload.name) if name not in produced]
        self._totals.removed += sum(
            name != upload.name and not names.is_part(name) for name in gone
        )
        if outdated:
            gone += catalog.names_from(names.parts_prefix(outdated))
        fingerprint = Fingerprint(self._intake.fingerprint(upload.digest, self._options), documents)
        self._note(writer.finish(update, gone, fingerprint), unassigned)

    def _note(self, batch: Batch, size: float) -> None:
        if batch not in self._bytes_in:
            for earlier in self._bytes_in:
                earlier.require_not_failed()
        self._bytes_in[batch] = self._bytes_in.get(batch, 0) + size

    def _require_caller(self) -> None:
        if self._cancelled:
            raise CancelledError("The add was cancelled.")
