"""Every way that links lead through one document, for when one proposal does not settle it."""

from collections.abc import Iterable, Mapping
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from p3_common.kernel import Kernel
from p3_common.schemes.base import Work
from p3_common.schemes.hardened.layout import Integers

_Values = NDArray[np.uint16]
_LINK = np.dtype([("out", "<u2"), ("in", "<u2")])


class _Lookup:
    """Finds where a link value occurs, without a scan."""

    def __init__(self, values: _Values) -> None:
        self.values = values

    @cached_property
    def _sorted(self) -> tuple[Integers, _Values]:
        order = self.values.argsort(kind="stable")
        return order, self.values[order]

    def where(self, value: int) -> Integers:
        order, values = self._sorted
        key = np.uint16(value)  # With a Python int, numpy would convert the whole array.
        return order[values.searchsorted(key) : values.searchsorted(key, "right")]


class _Step:
    """From the occurrences of v to those of w: v's outs, the walk's (out, in), and w's ins."""

    def __init__(self, left: memoryview, walk: bytes, right: memoryview) -> None:
        self.left_outs: _Values = np.frombuffer(left, _LINK)["out"]
        self.walk_outs = _Lookup(np.frombuffer(walk, _LINK)["out"])
        self.walk_ins: _Values = np.frombuffer(walk, _LINK)["in"]
        self.right_ins = _Lookup(np.frombuffer(right, _LINK)["in"])


class Chains:
    """Occurrences are numbered from 0 within the document, for each place in the phrase."""

    def __init__(
        self,
        kernel: Kernel,
        link_keys: Mapping[int, bytes],
        document: int,
        links: Mapping[int, memoryview],
        link_mask: int,
    ) -> None:
        self._kernel = kernel
        self._link_keys = link_keys
        self._document = document
        self._links = links
        self._link_mask = link_mask
        self._steps: dict[bytes, _Step] = {}
        self._outs_followed: set[tuple[int, int]] = set()
        self._ins_reached: set[tuple[int, int]] = set()

    def openers(self, run: range, work: Work) -> Integers:
        """The occurrences of the run's first word from which links lead to its last."""
        alive: slice | Integers = slice(None)
        for place in reversed(run[:-1]):
            work.checkpoint()
            step = self._step(place)
            onward = self._among(step.walk_ins, step.right_ins.values[alive])
            alive = self._among(step.left_outs, step.walk_outs.values[onward])
        return np.arange(len(self._step(run.start).left_outs))[alive]

    def follow(self, place: int, occurrences: Iterable[int]) -> list[int]:
        """The next word's occurrences that these link to, less those given by earlier calls.

        Each link value is followed once, so all calls together take linear time.
        """
        step = self._step(place)
        reached: list[int] = []
        for occurrence in occurrences:
            out = int(step.left_outs[occurrence])
            if (place, out) in self._outs_followed:
                continue
            self._outs_followed.add((place, out))
            for in_ in step.walk_ins[step.walk_outs.where(out)].tolist():
                if (place, in_) not in self._ins_reached:
                    self._ins_reached.add((place, in_))
                    reached += step.right_ins.where(in_).tolist()
        return reached

    def _step(self, place: int) -> _Step:
        key = self._link_keys[place]
        if key not in self._steps:
            left, right = self._links[place], self._links[place + 1]
            walk = self._kernel.walk_links(
                key, self._document, bytes(left), bytes(right), self._link_mask
            )
            self._steps[key] = _Step(left, walk, right)
        return self._steps[key]

    @staticmethod
    def _among(values: _Values, wanted: _Values) -> Integers:
        is_wanted = np.zeros(1 << 16, np.bool_)
        is_wanted[wanted] = True
        return np.flatnonzero(is_wanted[values])
