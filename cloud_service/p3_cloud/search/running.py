"""One running search: collects what its tasks find, and ends them when it is over."""

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from queue import Empty, SimpleQueue
from typing import Protocol

from p3_common.errors import CancelledError, LimitError
from p3_common.evaluation import SegmentTask
from p3_common.formats.manifest import SegmentEntry
from p3_common.schemes.base import Work

Found = list[tuple[SegmentEntry, list[int]]]

# Each batch costs the user a call to the owner, so a quick search should need only one.
_BATCH_SECONDS = 0.05
_EAGER_SECONDS = 0.01
"""If the user has the keys, the first cards are better opened while the rest are being found."""
_SECONDS_A_MATCH = 0.001
"""Several times what it takes to confirm one."""


class Search:
    def __init__(
        self, user_id: str, tasks: Sequence[SegmentTask], seconds: float, limit: int | None = None
    ) -> None:
        self.user_id = user_id
        self.tasks = tasks
        self.seconds = seconds
        self.limit = limit
        self.deadline = time.monotonic() + seconds
        self.stopped = False
        self.complete = False
        self.user_has_keys = False
        self.proposed: Found = []
        """What the lists had proposed by the end of `Searcher.start`. It is not yet proven."""
        self.left_to_caller: Callable[[], None] | None = None
        """Work that is quicker done by `batches` than handed to another thread."""
        self._lock = threading.Lock()
        self._works: list[Work] = []
        self._unfinished = len(tasks)
        self._events: SimpleQueue[tuple[SegmentEntry, list[int]] | Exception | None] = SimpleQueue()

    @property
    def candidates(self) -> int:
        return sum(work.candidates for work in self._works)

    @property
    def pairings(self) -> int:
        return sum(work.pairings for work in self._works)

    def count(self, work: Work) -> None:
        self._works.append(work)

    def found(self, task: SegmentTask, numbers: list[int]) -> None:
        if numbers:
            self.allow_for(len(numbers))
            self._events.put((task.entry, numbers))

    def allow_for(self, matches: int) -> None:
        """The limit is for searches that get nowhere, and not for those with much to show."""
        with self._lock:
            self.deadline += _SECONDS_A_MATCH * matches

    def task_ended(self, error: Exception | None = None) -> None:
        with self._lock:
            self._unfinished -= 1
            # Each event wakes a thread, which slows the rest. Once stopped, nobody reads them.
            if (error or not self._unfinished) and not self.stopped:
                self._events.put(error)

    def stop(self) -> None:
        self.stopped = True

    def end(self) -> None:
        """Its works and errors refer back to it, so its trapdoors would await the collector."""
        with self._lock:
            self.stop()
            self._events = SimpleQueue()
        self._works = [Work(candidates=self.candidates, pairings=self.pairings)]
        self.left_to_caller = None

    def require_running(self) -> None:
        # Tasks never wait for the user, who may take any time to read what they have found.
        if time.monotonic() > self.deadline and self._unfinished > 0:
            raise LimitError(
                f"The search passed its limit of {self.seconds:g} s. Make it narrower, or raise "
                "the cloud's --search-seconds."
            )
        if self.stopped:
            raise CancelledError("The search was cancelled.")

    def batches(self, limit: int | None) -> Iterator[Found]:
        """Matches as they come. `complete` is true when the last batch, maybe empty, is given."""
        if light_work := self.left_to_caller:
            self.left_to_caller = None
            light_work()
        batch: Found = []
        pause = _EAGER_SECONDS if self.user_has_keys else _BATCH_SECONDS
        due = time.monotonic() + pause
        while self.tasks and limit != 0:
            self.require_running()
            wait = due - time.monotonic()
            if batch and wait <= 0:
                yield batch
                pause = min(1.5 * pause, _BATCH_SECONDS)
                batch, due = [], time.monotonic() + pause
                continue
            try:
                event = self._events.get(timeout=wait if batch else _BATCH_SECONDS)
            except Empty:
                continue
            if isinstance(event, Exception):
                try:
                    raise event
                finally:
                    del event  # Its traceback holds this frame.
            if event is None:
                break
            entry, numbers = event[0], event[1][:limit]
            batch.append((entry, numbers))
            if limit is not None:
                limit -= len(numbers)
        self.stop()
        self.complete = True
        yield batch


class Searcher(Protocol):
    def start(self, search: Search) -> None:
        """Run what is not quick in the background.

        Each task reports to `found`, and then once to `task_ended`.
        """

    def close(self) -> None: ...
