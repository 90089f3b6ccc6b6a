"""The one queue for adds and removals. Whatever waits in it shares a segment and a commit."""

import math
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

from p3_common.errors import P3Error, UnavailableError
from p3_common.process import logs
from p3_owner.access.audit import Audit
from p3_owner.collection.builder import Builder
from p3_owner.collection.catalog import Fingerprint
from p3_owner.collection.commits import Change, Collection
from p3_owner.collection.drafts import Draft

# A slow stream's documents are committed after this long, without waiting for its end.
_LONGEST_WAIT = 30.0


@dataclass(eq=False, repr=False)
class Update:
    """One user's change to some files. No other touches them until it has ended."""

    user: str
    action: str
    files: Sequence[str]
    names: Sequence[str]
    """For the audit log."""
    run: object = None
    """What `withdraw` knows it by."""
    batches: list["Batch"] = field(default_factory=list)
    closed: bool = False
    failed: bool = False
    removals: Sequence[str] = ()
    fingerprint: Fingerprint | None = None


@dataclass(eq=False, repr=False)
class Batch:
    drafts: dict[str, Draft] = field(default_factory=dict)
    updates: list[Update] = field(default_factory=list)
    ending: list[Update] = field(default_factory=list)
    weight: int = 0
    due: float = math.inf
    fraction: float = 0.0
    error: P3Error | None = None
    done: threading.Event = field(default_factory=threading.Event)

    def require_not_failed(self) -> None:
        if self.error:
            raise type(self.error)(str(self.error))


class Writer:
    def __init__(self, collection: Collection, builder: Builder, audit: Audit) -> None:
        self._collection = collection
        self._builder = builder
        self._audit = audit
        self._state = threading.Condition()
        self._pending = Batch()
        self._claims: dict[str, Update] = {}
        self._closed = False
        self._thread = threading.Thread(target=self._run, name="writer", daemon=True)
        self._thread.start()

    def is_changing(self, file: str) -> bool:
        return file in self._claims

    @contextmanager
    def updating(self, update: Update) -> Iterator[Update]:
        """Claim the update's files. Within the block, the catalog is right about them."""
        with self._state:
            while holder := next(filter(None, map(self._claims.get, update.files)), None):
                if holder.closed:
                    self._hurry(holder.batches[-1])
                self._wait()
            self._claims.update(dict.fromkeys(update.files, update))
        try:
            self._collection.settle()
            yield update
        finally:
            with self._state:
                update.closed = True
                self._release(update)
                self._state.notify_all()

    def put(self, update: Update, draft: Draft) -> Batch:
        """Queue a document. It waits while a full segment is already queued."""
        with self._state:
            while 0 < self._pending.weight > self._builder.full_weight - draft.weight:
                self._hurry(self._pending)
                self._wait()
            batch = self._join(update)
            batch.drafts[draft.about.name] = draft
            batch.weight += draft.weight
            return batch

    def finish(
        self, update: Update, removals: Sequence[str], fingerprint: Fingerprint | None = None
    ) -> Batch:
        """Queue what may happen only if all of the update's documents were stored."""
        with self._state:
            update.removals, update.fingerprint = removals, fingerprint
            batch = self._join(update)
            batch.ending.append(update)
            return batch

    def wait(self, batch: Batch) -> None:
        """Return once the batch is on the cloud's disk."""
        with self._state:
            self._hurry(batch)
        batch.done.wait()
        batch.require_not_failed()

    def withdraw(self, run: object) -> Batch:
        """Take an ended run's updates out of the batch that is still waiting, and give that."""
        with self._state:
            batch = self._pending
            withdrawn = [update for update in batch.updates if update.run is run]
            files = {file for update in withdrawn for file in update.files}
            batch.updates = [update for update in batch.updates if update.run is not run]
            batch.ending = [update for update in batch.ending if update.run is not run]
            batch.drafts = {n: d for n, d in batch.drafts.items() if d.about.file not in files}
            batch.weight = sum(draft.weight for draft in batch.drafts.values())
            if not batch.updates:
                batch.due = math.inf
            for update in withdrawn:
                update.batches.pop()
                self._release(update)
            self._state.notify_all()
            return batch

    def close(self) -> None:
        with self._state:
            self._closed = True
            self._state.notify_all()
        self._thread.join()

    def _join(self, update: Update) -> Batch:
        self._require_open()
        batch = self._pending
        if not batch.updates:
            batch.due = time.monotonic() + _LONGEST_WAIT
            self._state.notify_all()
        if batch not in update.batches[-1:]:
            update.batches.append(batch)
            batch.updates.append(update)
        return batch

    def _hurry(self, batch: Batch) -> None:
        if batch.due:
            batch.due = 0
            self._state.notify_all()

    def _wait(self) -> None:
        self._require_open()
        self._state.wait()

    def _require_open(self) -> None:
        if self._closed:
            raise UnavailableError("The owner is stopping. Run the command again once it is back.")

    def _release(self, update: Update) -> None:
        if update.closed and all(batch.done.is_set() for batch in update.batches[-1:]):
            for file in update.files:
                del self._claims[file]

    def _run(self) -> None:
        while batch := self._next_batch():
            try:
                self._require_open()
                self._commit(batch)
            except Exception as error:
                logs.failure("commit failed", error)
                safe = logs.safe(error)
                batch.error = type(safe)(str(safe))  # Without the frames, which hold documents.
            with self._state:
                batch.fraction = 1.0
                batch.done.set()
                for update in batch.updates:
                    update.failed |= batch.error is not None
                    self._release(update)
                batch.drafts, batch.updates, batch.ending = {}, [], []
                self._state.notify_all()

    def _next_batch(self) -> Batch | None:
        with self._state:
            while not self._closed and (wait := self._pending.due - time.monotonic()) > 0:
                self._state.wait(min(wait, _LONGEST_WAIT))
            batch, self._pending = self._pending, Batch()
            self._state.notify_all()
            return batch if batch.updates else None

    def _commit(self, batch: Batch) -> None:
        ending = [update for update in batch.ending if not update.failed]
        removals = [name for update in ending for name in update.removals]
        fingerprints = {u.files[0]: u.fingerprint for u in ending if u.fingerprint}

        def progress(fraction: float) -> None:
            batch.fraction = fraction

        with (
            self._builder.room_for(batch.weight),
            self._builder.building(list(batch.drafts.values()), progress) as segment,
        ):
            # First, so that no crash can leave a change out of the log.
            self._record(batch, "")
            try:
                self._collection.commit(Change(segment, removals, fingerprints))
            except Exception:
                self._record(batch, "-in-doubt")
                raise

    def _record(self, batch: Batch, outcome: str) -> None:
        self._audit.record_all(
            (update.user, update.action + outcome, name)
            for update in batch.updates
            for name in update.names
        )
