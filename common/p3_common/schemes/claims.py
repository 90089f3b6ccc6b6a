"""Pairing checks of several segments that are put off, so that they can be made as one."""

from collections.abc import Callable, Sequence

from p3_common.kernel.interface import G1_BYTES, Claim

_BYTES_TOGETHER = 128 * G1_BYTES

Check = Callable[[Sequence[Claim]], bool]


class _Group:
    def __init__(self, all_hold: Check) -> None:
        self.claims: list[Claim] = []
        self._all_hold = all_hold
        self._verdict: bool | None = None

    @property
    def has_room(self) -> bool:
        size = sum(len(claim.points) for claim in self.claims)
        return self._verdict is None and size < _BYTES_TOGETHER

    def holds(self) -> bool:
        if self._verdict is None:
            self._verdict = self._all_hold(self.claims)
        return self._verdict


class Claims:
    """For one thread. Each trapdoor has fresh shares, so a false claim cannot cancel another."""

    _group: _Group | None = None

    def add(self, claim: Claim, all_hold: Check) -> Callable[[], bool]:
        """Gives a test. If that fails, the false claim may be this one or another."""
        if not (self._group and self._group.has_room):
            self._group = _Group(all_hold)
        self._group.claims.append(claim)
        return self._group.holds
