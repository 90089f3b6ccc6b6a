"""The one queue for all writes. A commit takes everything that waits in it.

Each run gathers its documents in a batch, and hands that in when it is full or someone waits for
it. Light batches share a segment. Any other is built on a thread of its own, and then published.
"""

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import partial

from p3_common.errors import CancelledError, P3Error, UnavailableError
from p3_common.process import logs
from p3_common.rpc.server import MAX_CALLS
from p3_owner.building.builder import Builder
from p3_owner.collection.drafts import Draft
from p3_owner.intake.claims import Line
from p3_owner.intake.publishing import Publisher
from p3_owner.intake.updates import Batch, Update

_GATHERING_SECONDS = 30.0
"""A slow upload's documents are handed in after this long, without waiting for its end."""
_SHARING_SECONDS = 0.5
"""Appends get one shared commit in this time, since each makes a segment that must be merged."""


class Writer:
    def __init__(self, publisher: Publisher, builder: Builder) -> None:
        self._publisher = publisher
        self._builder = builder
        self._state = threading.Condition()
        self._changes = Line()
        """All but appends queue here first, so no device waits behind one that must itself wait."""
        self._claims = Line()
        self._gathering: dict[object, Batch] = {}
        self._queue: list[Batch] = []
        self._appends_due = 0.0
        self._stamp = 0
        self._closed = False
        self._builds = ThreadPoolExecutor(MAX_CALLS, "build")
        self._thread = threading.Thread(target=self._run, name="writer", daemon=True)
        self._thread.start()

    def is_changing(self, file: str) -> bool:
        with self._state:
            return bool(self._claims.overlapping([file]))

    @contextmanager
    def updating(self, update: Update) -> Iterator[Update]:
        """Claim the update's files. Within the block, the catalog is right about them."""
        try:
            with self._state:
                if not update.appends:
                    self._outwait(self._changes.join(update))
                ahead = self._claims.join(update)
                shared = [each for each in ahead if each.appends and update.appends]
                self._outwait([each for each in ahead if not (each.appends and update.appends)])
                self._wait_for(lambda: all(each.closed for each in shared))
                update.follows = [each for each in shared if not each.released]
                # It is shared until a claim is released, so a file's next update has a later one.
                self._stamp = self._stamp or self._publisher.stamp()
                update.stamp = self._stamp
            self._publisher.settle()
            yield update
        finally:
            with self._state:
                update.closed = True
                if update.batches and not update.run:
                    self._hand_in(update.batches[-1])
                self._release(update)
                self._state.notify_all()

    def put(self, update: Update, draft: Draft, instead_of: Sequence[str] = ()) -> Batch:
        """Queue a document. A large batch waits while a full segment's worth has no room yet.

        The names `instead_of` go in the same commit, and not to the trash.
        """
        with self._state:
            while crowding := self._crowding(self._gathering.get(update.run or update), draft):
                self._hand_in(crowding)
                self._wait_for(lambda: crowding.has_room or crowding.done.is_set())
            batch = self._join(update)
            batch.drafts.append(draft)
            batch.writers[draft.about.name] = update
            batch.weight += draft.weight
            for name in instead_of:
                batch.vacate(name)
            return batch

    def finish(self, update: Update) -> Batch:
        """Queue what may happen only if all of the update's documents were stored."""
        with self._state:
            batch = self._join(update)
            batch.ending.append(update)
            return batch

    def wait(self, batch: Batch) -> None:
        """Return once the batch is on the cloud's disk. Its run has no more to put."""
        with self._state:
            self._hand_in(self._gathering.get(batch.run, batch))
        batch.done.wait()
        batch.require_not_failed()

    def withdraw(self, run: object) -> None:
        """Drop what a run that has failed did not hand in yet."""
        with self._state:
            if batch := self._gathering.pop(run, None):
                self._end([batch], CancelledError("The change was given up."))

    def close(self) -> None:
        with self._state:
            self._closed = True
            self._end(list(self._gathering.values()), _stopping())
            self._gathering.clear()
        self._thread.join()
        self._builds.shutdown()

    def _outwait(self, ahead: Sequence[Update]) -> None:
        for holder in ahead:
            self._wait_for(partial(self._has_left, holder))

    def _has_left(self, holder: Update) -> bool:
        """Hurries it if it has not."""
        if holder.closed and not holder.released:
            self._hand_in(holder.batches[-1])
            if holder.appends and self._appends_due:
                self._appends_due = 0
                self._state.notify_all()
        return holder.released

    def _crowding(self, own: Batch | None, draft: Draft) -> Batch | None:
        """The batch that must get room before this draft may take more memory."""
        is_large = self._builder.is_large
        if not is_large(draft.weight + (own.weight if own else 0)):
            return None
        batches = (*self._gathering.values(), *self._queue)
        held = [b for b in batches if not b.has_room and (b is own or is_large(b.weight))]
        if 0 < sum(batch.weight for batch in held) > self._builder.full_weight - draft.weight:
            return max(held, key=lambda batch: batch.weight)
        return None

    def _join(self, update: Update) -> Batch:
        self._require_open()
        run = update.run or update
        if not (batch := self._gathering.get(run)):
            batch = self._gathering[run] = Batch(run)
        if batch not in update.batches[-1:]:
            batch.follows.update(b for each in (update, *update.follows) for b in each.batches)
            batch.updates.append(update)
            update.batches.append(batch)
        return batch

    def _hand_in(self, batch: Batch) -> None:
        if self._gathering.get(batch.run) is batch:
            self._queue.append(self._gathering.pop(batch.run))
            if not self._builder.is_light(batch.weight):
                self._builds.submit(self._build, batch)
            self._state.notify_all()

    def _wait_for(self, condition: Callable[[], bool]) -> None:
        self._state.wait_for(lambda: self._closed or condition())
        self._require_open()

    def _require_open(self) -> None:
        if self._closed:
            raise _stopping()

    def _release(self, update: Update) -> None:
        if update.closed and all(batch.done.is_set() for batch in update.batches):
            self._changes.leave(update)
            self._claims.leave(update)
            update.released, update.follows, self._stamp = True, (), 0

    def _end(self, batches: Sequence[Batch], error: P3Error | None) -> None:
        updates = [update for batch in batches for update in batch.updates]
        for batch in batches:
            batch.end(error)
        for update in updates:
            self._release(update)
        self._queue = [batch for batch in self._queue if not batch.done.is_set()]
        self._state.notify_all()

    def _fail(self, batches: Sequence[Batch], error: Exception) -> None:
        logs.failure("commit failed", error)
        safe = logs.safe(error)
        with self._state:
            self._end(batches, type(safe)(str(safe)))  # Without the frames, which hold documents.

    def _progress(self, batches: Sequence[Batch], fraction: float) -> None:
        self._require_open()
        for batch in batches:
            batch.fraction = fraction

    def _build(self, batch: Batch) -> None:
        try:
            with ExitStack() as until_published:
                with self._builder.room_for(batch.weight):
                    with self._state:
                        self._require_open()
                        batch.has_room = True
                        self._state.notify_all()
                    segment = until_published.enter_context(
                        self._builder.building(batch.drafts, partial(self._progress, [batch]))
                    )
                    batch.drafts.clear()
                with self._state:
                    batch.segment = segment
                    self._state.notify_all()
                batch.done.wait()
                batch.require_not_failed()
        except Exception as error:
            if not batch.done.is_set():
                self._fail([batch], error)

    def _run(self) -> None:
        while batches := self._next_commit():
            try:
                self._require_open()
                drafts = [draft for batch in batches for draft in batch.drafts]
                progress = partial(self._progress, batches)
                with self._builder.building(drafts, progress, quickly=True) as shared:
                    self._publisher.publish(batches, shared or batches[0].segment)
                drafts.clear()
            except Exception as error:
                self._fail(batches, error)
            else:
                with self._state:
                    self._end(batches, None)

    def _next_commit(self) -> list[Batch]:
        with self._state:
            while self._queue or not self._closed:
                time_now = time.monotonic()
                for batch in list(self._gathering.values()):
                    if time_now >= batch.begun + _GATHERING_SECONDS:
                        self._hand_in(batch)
                ready = self._ready()
                if self._end_if_out_of_order(ready):
                    continue
                appends = sum(batch.updates[0].appends for batch in ready)
                if appends < len(ready) or (ready and time_now >= self._appends_due):
                    if appends > 1:
                        self._appends_due = time_now + _SHARING_SECONDS
                    return ready
                dues = [batch.begun + _GATHERING_SECONDS for batch in self._gathering.values()]
                dues += [self._appends_due] if ready else []
                self._state.wait(min(dues) - time_now if dues else None)
            return []

    def _end_if_out_of_order(self, ready: Sequence[Batch]) -> bool:
        """A part of an update must not land once an earlier part has failed."""
        for batch in ready:
            errors = (part.error for update in batch.updates for part in update.batches)
            if error := next(filter(None, errors), None):
                self._end([batch], error)
                return True
        return False

    def _ready(self) -> list[Batch]:
        """The light batches that may land, or else the first that has been built."""
        light: list[Batch] = []
        room = self._builder.full_weight
        for batch in self._queue:
            if all(earlier.done.is_set() or earlier in light for earlier in batch.follows):
                if batch.segment and not light:
                    return [batch]
                if self._builder.is_light(batch.weight) and batch.weight <= room:
                    light.append(batch)
                    room -= batch.weight
        return light


def _stopping() -> UnavailableError:
    return UnavailableError("The owner is stopping. Run the command again once it is back.")
