"""When devices that append all the time get their next commit. Used under the writer's lock.

A device sends again once it is answered. One that comes back just too late for a commit waits for
the whole of that and of the next, so a commit waits a little for those of the last. If all came
back at once, a search would queue behind them, so they are answered one after another.
"""

_LEAST_SPACING = 0.6
_MOST_SPACING = 0.8
"""Seconds from one start to the next. A record may wait for two, and each makes a segment."""
_SPACING_PER_WORK = 6
"""A slow commit shows a machine that has little time to merge more segments."""
_RETURN_SECONDS = 0.6
_LAST_RETURN_SECONDS = 0.3
_WIDEST_GAP_SECONDS = 0.01
_QUIET_SECONDS = 0.08
"""The last answer leaves so long before the next commit is due."""


class Pacing:
    def __init__(self) -> None:
        self._spaced_until = 0.0
        self._awaited = 0
        self._awaited_until = 0.0

    @property
    def due(self) -> float:
        return max(self._spaced_until, self._awaited_until if self._awaited else 0)

    def committed(self, appends: int, started: float, ended: float) -> float:
        """Gives the gap between the answers to its appends, which use only time that is spare."""
        if appends < 2:  # A lone device has no one to share a commit with, and never waits.
            self._spaced_until = self._awaited = 0
            return 0
        spacing = _SPACING_PER_WORK * (ended - started)
        self._spaced_until = started + min(max(spacing, _LEAST_SPACING), _MOST_SPACING)
        spare = max(self._spaced_until - _QUIET_SECONDS - ended, 0)
        gap = min(spare / appends, _WIDEST_GAP_SECONDS)
        self._awaited = appends
        self._awaited_until = ended + max(_RETURN_SECONDS, appends * gap + _LAST_RETURN_SECONDS)
        return gap

    def arrived(self) -> None:
        self._awaited = max(self._awaited - 1, 0)
