"""Gives a history of manifests an identity, so that two that have forked can be told apart."""

from dataclasses import dataclass

FORGOTTEN = b"?"
"""In place of a run that is too long ago, or that was lost."""

_MOST_RUNS = 256


@dataclass(frozen=True)
class Lineage:
    """A run is one start of the owner. It has a random id, and writes one chain of manifests."""

    runs: tuple[tuple[int, bytes], ...] = ()
    """The number of each run's first manifest, and its id, oldest first."""

    def run_at(self, number: int) -> bytes:
        """Empty for a manifest of version 1, which names no run."""
        return next((run for first, run in reversed(self.runs) if first <= number), b"")

    def continued(self, run: bytes, number: int) -> "Lineage":
        if self.run_at(number) == run:
            return self
        runs = (*self.runs, (number, run))
        if len(runs) > _MOST_RUNS:
            runs = ((0, FORGOTTEN), *runs[1 - _MOST_RUNS :])
        return Lineage(runs)


UNKNOWN = Lineage(((0, FORGOTTEN),))
"""Of a history that starts over, and from which no stored manifest descends."""
