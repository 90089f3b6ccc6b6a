"""Fixed-base tables, and additions by the thousand that share one field inversion."""

import os
from dataclasses import dataclass

import numpy as np
from gmpy2 import invert, mpz
from numpy.typing import NDArray

from p3_common.schemes.paper.curve import Group, Point, not_identity

MAX_WINDOW = 16
_TABLE_BYTES = 128 << 20
_PYTHON_BYTES_A_POINT = 130

Points = tuple[list[mpz], list[mpz]]
"""All the x, and all the y."""


def add_each(group: Group, a: Points, b: Points) -> Points:
    """a[i] + b[i], by Montgomery's trick. No a[i] may share its x with b[i]."""
    prime = group.prime
    product = mpz(1)
    steps = []
    for ax, ay, bx, by in zip(*a, *b, strict=True):
        run = bx - ax
        steps.append((ax, ay, bx, run, (by - ay) * product))
        product = product * run % prime
    inverse = invert(product, prime)
    xs, ys = [], []
    for ax, ay, bx, run, scaled_rise in reversed(steps):
        slope = scaled_rise * inverse % prime
        inverse = inverse * run % prime
        x = (slope * slope - ax - bx) % prime
        xs.append(x)
        ys.append((slope * (ax - x) - ay) % prime)
    return xs[::-1], ys[::-1]


@dataclass(frozen=True, repr=False)
class Multiples:
    """1·B, 2·B, … up to 2^bits·B for one point B."""

    xs: NDArray[np.object_]
    ys: NDArray[np.object_]

    @classmethod
    def of(cls, group: Group, base: Point, bits: int) -> "Multiples":
        xs, ys = [base[0]], [base[1]]
        for _ in range(bits):
            last, rest = (xs[-1], ys[-1]), len(xs) - 1
            more = add_each(group, (xs[:-1], ys[:-1]), ([last[0]] * rest, [last[1]] * rest))
            doubled = not_identity(group.add(last, last))
            xs += [*more[0], doubled[0]]
            ys += [*more[1], doubled[1]]
        return cls(np.fromiter(xs, object), np.fromiter(ys, object))

    def times(self, factor: int) -> Point:
        return self.xs[factor - 1], self.ys[factor - 1]

    def times_each(self, factors: NDArray[np.int64]) -> Points:
        return self.xs[factors - 1].tolist(), self.ys[factors - 1].tolist()


class FixedBase:
    """Multiples of a point of known order, at one addition for each window of the scalar."""

    def __init__(self, group: Group, base: Point, order: int, window: int) -> None:
        self._group = group
        self._window = window
        self._rows: list[Multiples] = []
        digits = []
        for shift in range(0, order.bit_length(), window):
            self._rows.append(Multiples.of(group, base, window))
            base = self._rows[-1].times(1 << window)
            digits.append((order >> shift) % (1 << window))
        self._order_digits = np.array(digits[::-1], ">u2")

    def multiply(self, scalar: int) -> Point | None:
        total = None
        for row in self._rows:
            scalar, digit = divmod(scalar, 1 << self._window)
            if digit:
                total = self._group.add(total, row.times(digit))
        return total

    def add_random_multiples(self, points: Points) -> Points:
        """Add a fresh uniform multiple to each point. None may be a multiple of the base itself."""
        # One more in every digit avoids the identity. A fixed shift leaves the scalar uniform.
        digits = self._random_scalars(len(points[0])).astype(np.int64) + 1
        for row, column in zip(self._rows, digits.T[::-1], strict=True):
            points = add_each(self._group, points, row.times_each(column))
        return points

    def _random_scalars(self, count: int) -> NDArray[np.uint16]:
        """The digits of uniform scalars under the order, most significant first."""
        width = len(self._rows)
        masks = np.full(width, (1 << self._window) - 1, np.uint16)
        masks[0] = (1 << int(self._order_digits[0]).bit_length()) - 1
        as_text = f"S{2 * width}"  # Big-endian digits compare as strings do.
        kept = np.empty((0, width), np.uint16)
        while len(kept) < count:
            drawn = np.frombuffer(os.urandom(2 * width * count), np.uint16).reshape(-1, width)
            drawn = drawn & masks
            is_under = drawn.astype(">u2").view(as_text) < self._order_digits.view(as_text)
            kept = np.concatenate([kept, drawn[is_under.ravel()]])
        return kept[:count]


def best_window(group: Group, scalar_bits: int, uses: int) -> int:
    """The window that takes the fewest additions, the table's own included, and fits in memory."""

    def rows(window: int) -> int:
        return -(-scalar_bits // window)

    most_points = _TABLE_BYTES // (2 * group.point_size + _PYTHON_BYTES_A_POINT)
    fitting = [w for w in range(4, MAX_WINDOW + 1, 2) if rows(w) << w <= most_points]
    return min(fitting, key=lambda window: rows(window) * ((1 << window) + uses))
