"""How far long work has come, shared between the thread that does it and the one that reports."""

from collections import deque
from dataclasses import dataclass, field

from p3_common.errors import CancelledError
from p3_common.wire import owner_pb2 as wire


@dataclass
class Progress:
    done: float = 0.0
    total: float = 0.0
    cancelled: bool = False
    notices: deque[str] = field(default_factory=deque)
    problems: deque[str] = field(default_factory=deque)

    def reach(self, done: float) -> None:
        if self.cancelled:
            raise CancelledError("The work was cancelled. Run the command again to finish it.")
        self.done = done

    def report(self) -> wire.Progress:
        """With the notices and problems since the last report."""
        return wire.Progress(
            done=self.done,
            total=self.total,
            notices=[self.notices.popleft() for _ in range(len(self.notices))],
            problems=[self.problems.popleft() for _ in range(len(self.problems))],
        )
