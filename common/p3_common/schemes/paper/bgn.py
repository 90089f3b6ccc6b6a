"""Boneh–Goh–Nissim encryption of locations, and the dispersal factor that removes its noise."""

import secrets
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from p3_common.schemes.paper.curve import Group, Point, generate_primes, not_identity
from p3_common.schemes.paper.tables import FixedBase, Multiples, add_each

PADDING = 0
"""In place of a location. Real ones count from 1, as in the paper."""

_NEAR_BITS = 16
_TRAPDOOR_WINDOW = 4


@dataclass(frozen=True, repr=False)
class BgnKey:
    group: Group
    p: int
    g: Point
    h: Point

    @classmethod
    def generate(cls, tau: int) -> "BgnKey":
        """KeyGen step 1. A random element fails to generate G with probability about 2^(2−τ)."""
        p, q = generate_primes(tau)
        group = Group(p * q)
        g, u = group.random_element(), group.random_element()
        return cls(group, p, g, not_identity(group.multiply(u, q)))

    def encrypt(self, message: int) -> Point:
        """g^m·h^r. As h has order p, an r under p does all that an r under n would."""
        noise = _trapdoor_tables(self)[0].multiply(secrets.randbelow(self.p))
        return not_identity(self.group.add(self.group.multiply(self.g, message), noise))

    def dispersal_factor(self) -> Point:
        """ψ = λ^p for a random λ = g^k, never the identity."""
        q = self.group.order // self.p
        return not_identity(_trapdoor_tables(self)[1].multiply(1 + secrets.randbelow(q - 1)))


def encrypt_locations(key: BgnKey, window: int, locations: NDArray[np.int64]) -> bytes:
    """c = g^l·h^r for each location, and a random element of G for each PADDING."""
    is_real = locations != PADDING
    encoded = np.empty((len(locations), key.group.point_size), np.uint8)
    for where, points in (
        (is_real, _encrypt_each(key, window, locations[is_real])),
        (~is_real, key.group.random_elements(int((~is_real).sum()))),
    ):
        encoded[where] = np.frombuffer(b"".join(points), np.uint8).reshape(-1, encoded.shape[1])
    return encoded.tobytes()


def _encrypt_each(key: BgnKey, window: int, locations: NDArray[np.int64]) -> list[bytes]:
    if not len(locations):
        return []
    far, near = np.divmod(locations - 1, 1 << _NEAR_BITS)
    powers = _powers_of_g(key, 0, _table_bits(near)).times_each(near + 1)
    xs, ys = _noise_table(key, window).add_random_multiples(powers)
    # Few documents are so long, so one table serves most locations and a second moves the rest.
    if moved := np.flatnonzero(far).tolist():
        steps = _powers_of_g(key, _NEAR_BITS, _table_bits(far)).times_each(far[moved])
        sums = add_each(key.group, ([xs[i] for i in moved], [ys[i] for i in moved]), steps)
        for i, x, y in zip(moved, *sums, strict=True):
            xs[i], ys[i] = x, y
    return list(map(key.group.encode, zip(xs, ys, strict=True)))


def _table_bits(values: NDArray[np.int64]) -> int:
    """In steps of four, so that batches share a few cached tables."""
    return -(-int(values.max()).bit_length() // 4) * 4


@lru_cache(maxsize=8)
def _powers_of_g(key: BgnKey, shift: int, bits: int) -> Multiples:
    return Multiples.of(key.group, not_identity(key.group.multiply(key.g, 1 << shift)), bits)


@lru_cache(maxsize=3)
def _noise_table(key: BgnKey, window: int) -> FixedBase:
    return FixedBase(key.group, key.h, key.p, window)


@lru_cache(maxsize=4)
def _trapdoor_tables(key: BgnKey) -> tuple[FixedBase, FixedBase]:
    """For h and for g^p."""
    g_to_p = not_identity(key.group.multiply(key.g, key.p))
    return (
        FixedBase(key.group, key.h, key.p, _TRAPDOOR_WINDOW),
        FixedBase(key.group, g_to_p, key.group.order // key.p, _TRAPDOOR_WINDOW),
    )
