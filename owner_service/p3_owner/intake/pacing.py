"""When devices that append all the time get their next commit. Used under the writer's lock.

A device sends again once it is answered. One that comes back just too late for a commit waits for
the whole of that and of the next, so a commit waits a little for those of the last.
"""

_SPACING_SECONDS = 0.75
"""From one start to the next. Each commit makes a segment, which must later be merged."""
_RETURN_SECONDS = 0.6


class Pacing:
    def __init__(self) -> None:
        self._spaced_until = 0.0
        self._awaited = 0
        self._awaited_until = 0.0

    @property
    def due(self) -> float:
        return max(self._spaced_until, self._awaited_until if self._awaited else 0)

    def committed(self, appends: int, started: float, ended: float) -> None:
        """A lone device has no one to share a commit with, and never waits."""
        is_shared = appends > 1
        self._spaced_until = started + _SPACING_SECONDS if is_shared else 0
        self._awaited, self._awaited_until = appends if is_shared else 0, ended + _RETURN_SECONDS

    def arrived(self) -> None:
        self._awaited = max(self._awaited - 1, 0)
