"""One Add call. Receiving, parsing and indexing overlap, and each waits for the next."""

import threading
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, suppress
from dataclasses import replace
from functools import cache, partial
from itertools import chain
from queue import Full, Queue

from p3_common.errors import DEPARTED, AccessError, CancelledError, InputError, too_large
from p3_common.rpc.callers import Caller
from p3_common.system.machine import cores
from p3_common.wire import owner_pb2 as wire
from p3_owner.collection import names
from p3_owner.collection.drafts import Draft
from p3_owner.collection.versions.rows import ALONE, DAMAGED, REPLACED, Fingerprint, now
from p3_owner.intake import options as files
from p3_owner.intake.options import Intake
from p3_owner.intake.parsing.parsers import Parsed
from p3_owner.intake.placing import Place, Placing
from p3_owner.intake.updates import Batch, Update
from p3_owner.intake.uploads import Upload, uploads
from p3_readers import ReadOptions

_Read = Future[Parsed | int]
"""A parsed file, or the number of documents that it is already stored as: none if it departed."""

_DEPARTED_RECORDS = "Records skipped because they were moved or purged: {:,}. --again adds them."
_NAMED = 5000
"""Replaced files in one report. The totals count them all."""


class AddRun:
    def __init__(self, intake: Intake, caller: Caller, requests: Iterator[wire.AddRequest]) -> None:
        first = next(requests)
        self._intake = intake
        self._caller = caller
        self._requests = chain([first], requests)
        self._options: ReadOptions = intake.options(first.options)
        self._placing = Placing(intake, first.options)
        self._arrivals: Queue[tuple[Upload, _Read] | Exception | None] = Queue(2 * cores())
        self._ended = threading.Event()
        self._cancelled = False
        self._totals = wire.AddTotals()
        self._finished = False
        self._notices: deque[wire.Remark] = deque()
        self._failures: deque[wire.Remark] = deque()
        self._replaced: deque[str] = deque()
        self._scans: dict[str, tuple[int, int]] = {}
        self._bytes_skipped = 0
        self._bytes_in: dict[Batch, float] = {}
        self._documents_in: dict[Batch, int] = {}

    def admission(self) -> wire.AddResponse:
        return wire.AddResponse(
            max_file_bytes=self._options.max_bytes,
            unlimited_suffixes=files.record_suffixes(self._options),
            max_record_file_bytes=self._intake.settings.max_record_file_bytes,
            trash_days=self._intake.settings.trash_days,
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
            self._intake.writer.withdraw(self)
            for batch in self._bytes_in:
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
        stored = (
            n for b, n in self._documents_in.copy().items() if b.done.is_set() and not b.error
        )
        response = wire.AddResponse(
            stored=sum(stored) * self._caller.reads,
            bytes_done=self._bytes_skipped + round(indexed),
            notices=[self._notices.popleft() for _ in range(len(self._notices))],
            failures=[self._failures.popleft() for _ in range(len(self._failures))],
            replaced=[self._replaced.popleft() for _ in range(min(len(self._replaced), _NAMED))],
            scans=[
                wire.PageProgress(name=name, done=done, pages=pages)
                for name, (done, pages) in self._scans.copy().items()
            ],
        )
        if finished:
            self._finished = False  # The totals are reported once.
            totals = self._totals
            if not self._caller.reads:
                totals = wire.AddTotals(
                    added=totals.added + totals.unchanged, skipped=totals.skipped
                )
            response.finished.CopyFrom(totals)
            response.finished.SetInParent()
        return response

    def _receive(self, parsing: ThreadPoolExecutor) -> None:
        try:
            limit_for = partial(self._intake.size_limit, options=self._options)
            for upload in uploads(self._requests, limit_for):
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
        intake, options = self._intake, self._options
        if upload.file is None:
            raise too_large(intake.size_limit(upload.name, options))

        def on_page(done: int, pages: int) -> None:
            self._require_caller()
            self._scans[upload.name] = done, pages

        with upload.file:
            names.require_valid(upload.name)
            self._require_own(upload.name)
            # The shortcut is quick and gives no notices, which would tell a writer what is stored.
            may_compare = self._caller.reads and self._caller.writes
            if may_compare:
                count, place = self._placing.known(upload.name, upload.digest)
                if count or place.is_departed:
                    return count
            try:
                job = intake.job(upload.name, upload.size, upload.digest, options)
                return intake.parsers.parse(job, upload.file, on_page)
            finally:
                self._scans.pop(upload.name, None)

    def _take(
        self, upload: Upload, read: _Read, given: names.NameSet, produced: names.NameSet
    ) -> None:
        self._require_caller()
        if len(upload.name) <= names.MAX_NAME_BYTES:  # A longer one is refused below.
            names.require_distinct(upload.name, given)
        try:
            parsed = read.result()
        except (InputError, AccessError) as error:
            return self._fail(upload, error)
        if isinstance(parsed, int):
            return self._pass_over(upload, parsed)
        with parsed.spool:
            name = upload.name
            while True:  # Only under its claim is a name known to be the right one.
                update = Update(self._caller.name, "add", [name], [name], REPLACED, self)
                with self._intake.writer.updating(update):
                    place = self._placing.of(upload.name, upload.digest, parsed)
                    if place.name == name:
                        return self._place(upload, place, parsed, update, produced)
                name = place.name

    def _place(
        self, upload: Upload, place: Place, parsed: Parsed, update: Update, produced: names.NameSet
    ) -> None:
        if place.is_departed:
            return self._pass_over(upload, 0)
        if place.is_stored and (place.name != upload.name or not self._caller.writes):
            stored = self._intake.collection.versions.names_in_file(place.name)
            return self._pass_over(upload, sum(not names.is_part(name) for name in stored))
        try:
            names.require_valid(place.name)
            self._require_replaceable(place.name)
        except (InputError, AccessError) as error:
            return self._fail(upload, error)
        for notice in (*parsed.notices, *self._twin_notice(upload)):
            self._tell(upload.name, notice)
        drafts = self._wanted(upload, place.name, parsed, update)
        if place.name != upload.name:
            self._tell(upload.name, f"Another file has that name, so this one is {place.name}.")
            upload = replace(upload, name=place.name, origin=ALONE)  # No folder has that name.
        return self._store(upload, drafts, update, produced)

    def _wanted(self, upload: Upload, file: str, parsed: Parsed, update: Update) -> Iterator[Draft]:
        """Without the records that have departed, and then without the original that holds them."""
        departures, versions = self._placing.departures, self._intake.collection.versions
        departed = departures.contents_of(*{upload.name, file})
        back, skipped = set(), 0
        for draft in map(self._intake.keyed, parsed.drafts()):
            draft = draft if file == upload.name else draft.moved(file)
            about = draft.about
            if departed and (key := departures.content_key(about, draft.content)) in departed:
                if self._placing.again:
                    back.add(key)
                elif not ((old := versions.find(about.name)) and old.about.is_same(about)):
                    skipped += not names.is_part(about.name)
                    continue
            if not (skipped and names.is_part(about.name)):
                yield draft
        for draft in departures.forgetting(file, back, update) if back else ():
            self._note(self._intake.writer.put(update, draft), 0)
        if skipped:
            self._totals.skipped += skipped
            self._tell(upload.name, _DEPARTED_RECORDS.format(skipped))

    def _pass_over(self, upload: Upload, stored_as: int) -> None:
        self._totals.unchanged += stored_as
        self._bytes_skipped += upload.size
        if not stored_as:
            self._totals.skipped += 1
            self._tell(upload.name, DEPARTED)

    def _tell(self, name: str, message: str) -> None:
        self._notices.append(wire.Remark(name=name, message=message))

    def _fail(self, upload: Upload, error: InputError | AccessError) -> None:
        name, refused = upload.name[: names.MAX_NAME_BYTES], isinstance(error, AccessError)
        if refused:
            self._intake.audit.refused(self._caller.name, "Add (access)")
        self._failures.append(wire.Remark(name=name, message=str(error), refused=refused))
        self._bytes_skipped += upload.size

    def _require_own(self, file: str) -> None:
        self._intake.users.folders(self._caller).require(file)

    def _require_replaceable(self, file: str) -> None:
        versions = self._intake.collection.versions
        last, taken = versions.last_in_file(file), versions.find(file)
        self._require_own(taken.about.file if taken else file)
        if last and last.append_key:
            raise InputError("A stream has that name. Append to it, or choose another name.")
        if not self._caller.writes and (last or taken or any(versions.names_from(f"{file}#"))):
            raise AccessError("A device may add only names that are new. Choose another name.")

    def _twin_notice(self, upload: Upload) -> list[str]:
        """Adding a folder and later one of its subfolders gives the same files two names."""
        collection, name = self._intake.collection, upload.name
        if not self._caller.reads:
            return []
        folders = self._intake.users.folders(self._caller)
        fingerprint = self._intake.fingerprint(upload.digest, self._options)
        return [
            f"The same file is also stored as {twin}. If that is a slip, `p3 rm` removes either."
            for prefix in folders.prefixes
            for twin in collection.versions.files_like(fingerprint, prefix)
            if folders.holds(twin) and (twin.endswith(f"/{name}") or name.endswith(f"/{twin}"))
        ][:1]

    def _store(
        self, upload: Upload, drafts: Iterator[Draft], update: Update, produced: names.NameSet
    ) -> None:
        intake, totals = self._intake, self._totals
        versions, how = intake.collection.versions, files.how_read(self._options)
        if intake.has_original(upload.name, upload.digest, self._options):
            update.cause = None  # Only its reader is new.
        # A file that takes a record's name also takes that record out of its file's original.
        taken = versions.find(upload.name)
        outdated = taken.about.file if taken and taken.about.file != upload.name else None
        modified = now() if upload.modified is None else upload.modified
        documents, replaced_before, skipped_before = 0, totals.replaced, totals.skipped
        unassigned = float(upload.size)
        # One lookup spares a new table one for each of its rows.
        records = names.of_record(upload.name, "")
        has_records = cache(lambda: any(versions.names_from(records)))
        for draft in drafts:
            self._require_caller()
            name = draft.about.name
            if not produced.add(name):
                raise names.given_twice(name)
            visible = not names.is_part(name)
            if visible and "/" in name.removeprefix(draft.about.file):
                self._require_own(name)  # Such a record can have the name of a hidden file.
            documents += visible
            added, arrived, own_date = update.stamp, 0, draft.about.modified
            old = None if name.startswith(records) and not has_records() else versions.find(name)
            if old and old.about.is_same(draft.about):
                damaged = bool(old.flaws & DAMAGED)
                totals.added += visible and damaged
                totals.unchanged += visible and not damaged
                redates = self._options.date_from_content or self._options.time_field
                is_dated = not redates or own_date in (None, old.about.modified)
                if not damaged and old.about.modified is not None and is_dated:
                    continue
                added, arrived = old.about.added, old.arrival
            else:
                totals.added += visible
                totals.replaced += bool(visible and old and update.cause)
            share = min(unassigned, draft.about.size)
            unassigned -= share
            draft = draft.having(
                modified=modified if own_date is None else own_date,
                added=added,
                arrived=arrived,
                origin=upload.origin,
                **how,
            )
            self._note(batch := intake.writer.put(update, draft), share)
            self._documents_in[batch] = self._documents_in.get(batch, 0) + visible
        gone = [name for name in versions.names_in_file(upload.name) if name not in produced]
        totals.removed += sum(name != upload.name and not names.is_part(name) for name in gone)
        if self._caller.reads and update.cause and (gone or totals.replaced > replaced_before):
            self._replaced.append(upload.name)
        update.removals = [*update.removals, *gone, *(versions.parts(outdated) if outdated else ())]
        value = intake.fingerprint(upload.digest, self._options)
        if totals.skipped == skipped_before:
            update.fingerprints[upload.name] = Fingerprint(value, documents, how)
        self._note(intake.writer.finish(update), unassigned)

    def _note(self, batch: Batch, size: float) -> None:
        if batch not in self._bytes_in:
            for earlier in self._bytes_in:
                earlier.require_not_failed()
        self._bytes_in[batch] = self._bytes_in.get(batch, 0) + size

    def _require_caller(self) -> None:
        if self._cancelled:
            raise CancelledError("The add was cancelled.")
