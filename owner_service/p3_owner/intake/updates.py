"""What waits in the writer's queue."""

import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from p3_common.errors import CancelledError, P3Error
from p3_owner.collection.drafts import Draft
from p3_owner.collection.versions.rows import Fingerprint, Version
from p3_owner.collection.writing.changes import NewSegment

APPEND = "append"


@dataclass(eq=False, repr=False)
class Update:
    """One user's change to some files."""

    user: str
    action: str
    files: Sequence[str]
    names: Sequence[str]
    """For the audit log."""
    cause: str | None = None
    """Why what it removes or replaces goes to the trash. Without one, nothing does."""
    run: object = None
    """The updates of one run share their batches."""
    stamp: int = 0
    batches: list["Batch"] = field(default_factory=list)
    closed: bool = False
    released: bool = False
    follows: Sequence["Update"] = ()
    """For an append, the earlier appends to its streams that were still queued at its turn."""
    # An append tells those that follow it what the catalog cannot tell yet.
    queued_keys: dict[bytes, "Batch"] = field(default_factory=dict)
    last_ids: dict[str, int] = field(default_factory=dict)
    # These take effect at its finish.
    removals: Sequence[str] = ()
    dropped: Sequence[Version] = ()
    fingerprints: dict[str, Fingerprint] = field(default_factory=dict)

    @property
    def appends(self) -> bool:
        return self.action == APPEND

    @property
    def failed(self) -> bool:
        return any(batch.error for batch in self.batches)


@dataclass(eq=False, repr=False)
class Batch:
    """What one run has gathered for one commit."""

    run: object
    drafts: list[Draft] = field(default_factory=list)
    writers: dict[str, Update] = field(default_factory=dict)
    """Of each draft, by its name."""
    vacated: list[str] = field(default_factory=list)
    """The names that its drafts had before a move."""
    updates: list[Update] = field(default_factory=list)
    ending: list[Update] = field(default_factory=list)
    follows: set["Batch"] = field(default_factory=set)
    """It lands with these or after them."""
    weight: int = 0
    begun: float = field(default_factory=time.monotonic)
    has_room: bool = False
    segment: NewSegment | None = None
    """Set once it has been built apart from the writer's thread."""
    fraction: float = 0.0
    error: P3Error | None = None
    done: threading.Event = field(default_factory=threading.Event)

    def vacate(self, name: str) -> None:
        self.vacated.append(name)
        if self.writers.pop(name, None):  # It has not even landed, and is among the latest.
            latest_first = reversed(range(len(self.drafts)))
            del self.drafts[next(k for k in latest_first if self.drafts[k].about.name == name)]

    def require_not_failed(self) -> None:
        if self.error:
            raise type(self.error)(str(self.error))

    def end(self, error: P3Error | None) -> None:
        """Its caller keeps it, so it lets go of all but the outcome."""
        self.drafts, self.writers, self.updates, self.ending = [], {}, [], []
        self.follows, self.segment, self.run, self.vacated = set(), None, None, []
        self.fraction, self.error = 1.0, error
        self.done.set()


class Landing:
    """The batches of one run, and how far they have come. Its block ends once all have landed."""

    def __init__(self, wait: Callable[[Batch], None]) -> None:
        self.total = 0
        self.cancelled = False
        self._wait = wait
        self._shares: dict[Batch, float] = {}

    @property
    def done(self) -> float:
        """Gathering counts for half."""
        return sum(n * (1 + batch.fraction) / 2 for batch, n in self._shares.copy().items())

    def note(self, batch: Batch, share: float = 1) -> None:
        is_new = batch not in self._shares
        self._shares[batch] = self._shares.get(batch, 0) + share
        for earlier in self._shares if is_new else ():
            earlier.require_not_failed()

    def require_wanted(self) -> None:
        if self.cancelled:
            raise CancelledError("The work was cancelled. Run the command again to finish it.")

    def __enter__(self) -> None:
        pass

    def __exit__(self, *exception: object) -> None:
        for batch in self._shares:
            self._wait(batch)
