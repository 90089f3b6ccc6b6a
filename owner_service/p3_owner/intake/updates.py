"""What waits in the writer's queue, and which change has which file."""

import math
import threading
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

from p3_common.errors import P3Error
from p3_owner.collection.drafts import Draft
from p3_owner.collection.rows import Fingerprint, TrashRow

APPEND = "append"


@dataclass(eq=False, repr=False)
class Update:
    """One user's change to some files. Until it has ended, only appends may join an append."""

    user: str
    action: str
    files: Sequence[str]
    names: Sequence[str]
    """For the audit log."""
    cause: str | None = None
    """Why what it removes or replaces goes to the trash. Without one, nothing does."""
    run: object = None
    """What `withdraw` knows it by."""
    stamp: int = 0
    batches: list["Batch"] = field(default_factory=list)
    closed: bool = False
    failed: bool = False
    # These take effect at its finish.
    removals: Sequence[str] = ()
    restored: Sequence[TrashRow] = ()
    fingerprint: Fingerprint | None = None

    @property
    def appends(self) -> bool:
        return self.action == APPEND


@dataclass(eq=False, repr=False)
class Batch:
    drafts: dict[str, tuple[Draft, Update]] = field(default_factory=dict)
    updates: list[Update] = field(default_factory=list)
    ending: list[Update] = field(default_factory=list)
    stamp: int = 0
    weight: int = 0
    due: float = math.inf
    patient_waiters: int = 0
    """The appends that wait for it. Any one makes it due at the pace of devices."""
    answer_gap: float = 0.0
    fraction: float = 0.0
    error: P3Error | None = None
    done: threading.Event = field(default_factory=threading.Event)

    def require_not_failed(self) -> None:
        if self.error:
            raise type(self.error)(str(self.error))


class Claims:
    """Used under the writer's lock."""

    def __init__(self) -> None:
        self._holders: dict[str, list[Update]] = {}
        self._wanted: Counter[str] = Counter()

    def __contains__(self, file: str) -> bool:
        return file in self._holders

    @contextmanager
    def waiting(self, update: Update) -> Iterator[None]:
        """Appends then hold back, or a busy stream could never be removed."""
        wanted = Counter(() if update.appends else update.files)
        self._wanted += wanted
        try:
            yield
        finally:
            self._wanted -= wanted

    def in_the_way(self, update: Update) -> list[Update] | None:
        """None if the update may go ahead."""
        for file in update.files:
            holders = self._holders.get(file, [])
            if holders and not (update.appends and holders[0].appends and not self._wanted[file]):
                return holders
        return None

    def take(self, update: Update) -> None:
        for file in update.files:
            self._holders.setdefault(file, []).append(update)

    def release(self, update: Update) -> None:
        for file in update.files:
            self._holders[file].remove(update)
            if not self._holders[file]:
                del self._holders[file]
