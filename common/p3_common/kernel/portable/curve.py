"""Powers and pairings on BLS12-381, through arkworks."""

import hashlib
from collections.abc import Sequence
from functools import cache
from itertools import accumulate, repeat
from math import prod
from operator import getitem

from py_arkworks_bls12381 import GT, G1Point, G2Point, Scalar

from p3_common.kernel.interface import G1_BYTES, G2_BYTES, SCALAR_BYTES, WEIGHT_BYTES, Claim
from p3_common.kernel.portable.packed import integers, record, records


def g1_powers(factors: Sequence[tuple[bytes, bytes]], wide_table: bool) -> bytes:
    table = _g1_table()
    identity = G1Point.identity()
    points = []
    for indices in zip(*(integers(indices) for _, indices in factors), strict=True):
        terms = (
            Scalar.from_le_bytes(record(scalars, SCALAR_BYTES, index))
            for (scalars, _), index in zip(factors, indices, strict=True)
        )
        digits = prod(terms, start=Scalar(1)).to_le_bytes()
        points.append(sum(map(getitem, table, digits), identity).to_compressed_bytes())
    return b"".join(points)


def g2_powers(scalars: bytes) -> bytes:
    return b"".join(
        _swap_halves((G2Point() * Scalar.from_le_bytes(scalar)).to_xy_bytes_be())
        for scalar in records(scalars, SCALAR_BYTES)
    )


def all_aligned(claims: Sequence[Claim]) -> bool:
    sums: list[G1Point] = []
    shifts: list[G2Point] = []
    for taus, points, weights in claims:
        own = _g2_points(taus)
        sums += _sums(len(own), points, weights)
        shifts += own
    return GT.pairing_check(sums, shifts)


def weighted_sums(words: int, points: bytes, weights: bytes) -> bytes:
    return b"".join(each.to_compressed_bytes() for each in _sums(words, points, weights))


def pairing_values(taus: bytes, points: bytes) -> bytes:
    shifts = _g2_points(taus)
    if not shifts:
        raise ValueError("the arguments differ in length")
    return b"".join(
        hashlib.sha256(str(GT.multi_pairing(_g1_points(row), shifts)).encode()).digest()
        for row in records(points, G1_BYTES * len(shifts))
    )


def _sums(words: int, points: bytes, weights: bytes) -> list[G1Point]:
    stored = _g1_points(points)
    scalars = [Scalar.from_le_bytes_mod_order(each) for each in records(weights, WEIGHT_BYTES)]
    if not stored or len(stored) != len(scalars) * words:
        raise ValueError("the arguments differ in length")
    if len(scalars) == 1:
        return stored
    return [G1Point.multiexp_unchecked(stored[word::words], scalars) for word in range(words)]


@cache
def _g1_table() -> list[list[G1Point]]:
    """table[i][b] = g1 ^ (b · 256^i)."""
    bases = (G1Point() * Scalar(256**place) for place in range(SCALAR_BYTES))
    return [list(accumulate(repeat(base, 255), initial=G1Point.identity())) for base in bases]


def _g1_points(packed: bytes) -> list[G1Point]:
    # Stored points come out of checked pages, so they need no subgroup check.
    points = [G1Point.from_compressed_bytes_unchecked(each) for each in records(packed, G1_BYTES)]
    if any(each + each == -each for each in points):
        raise ValueError("a point is the identity, or has order 3")
    return points


def _g2_points(packed: bytes) -> list[G2Point]:
    points = [
        G2Point.from_xy_bytes_unchecked_be(_swap_halves(each)) for each in records(packed, G2_BYTES)
    ]
    if G2Point.identity() in points:
        raise ValueError("a point is the identity")
    return points


def _swap_halves(point: bytes) -> bytes:
    """arkworks puts a coordinate's real half first; the standard encoding puts it second."""
    x0, x1, y0, y1 = records(point, G2_BYTES // 4)
    return x1 + x0 + y1 + y0
