"""Keyword identifiers by secure kNN: the paper's Algorithms 1 and 2, in exact arithmetic.

All arithmetic is modulo a prime small enough for a whole inner product to fit in 64 bits. One such
field is too small to keep keywords apart, so each algorithm runs in three lanes, on independent
outputs of the PRF. Two keywords agree in all three with probability 2⁻⁸⁴.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from p3_common.formats.prf import derive
from p3_common.schemes.paper.randomness import random_below

PRIME = 2**29 - 3
LANES = 3
MAX_DIMENSION = 32
"""2d products of two residues must sum to less than 2⁶⁴."""

Residues = NDArray[np.uint64]
Identifiers = NDArray[np.uint32]
"""Z or Y for several keywords, shaped (keywords, LANES, 2d)."""


@dataclass(frozen=True, repr=False, eq=False)
class KnnKey:
    s: NDArray[np.bool_]
    m1: Residues
    m2: Residues

    @classmethod
    def generate(cls, d: int) -> "KnnKey":
        """KeyGen step 2."""
        s = np.zeros(d, np.bool_)
        while s.all() or not s.any():  # Or one of the two algorithms would never split.
            s = random_below(2, d).astype(np.bool_)
        return cls(s, _random_invertible(d), _random_invertible(d))

    @cached_property
    def inverses(self) -> tuple[Residues, Residues]:
        return _invert(self.m1), _invert(self.m2)


def pi(prf_key: bytes, keywords: Sequence[bytes]) -> Residues:
    """π(K, w) in each lane. It is always even, so it never equals a dummy's, which is odd."""
    outputs = b"".join(derive(prf_key, "paper/pi", word, size=8 * LANES) for word in keywords)
    numbers: Residues = np.frombuffer(outputs, "<u8").reshape(-1, LANES)
    return numbers % np.uint64(PRIME // 2) * np.uint64(2)


def enc_keyword_for_index(key: KnnKey, images: Residues) -> Identifiers:
    """Algorithm 1: a fresh Z for each π(K, w)."""
    b = np.ones((*images.shape, len(key.s)), np.uint64)
    for power in range(1, len(key.s)):
        b[..., power] = b[..., power - 1] * images % PRIME
    b_a, b_b = _split(b, where=key.s)
    return _join(b_a @ key.m1, b_b @ key.m2)


def enc_keyword_for_trapdoor(key: KnnKey, images: Residues) -> Identifiers:
    """Algorithm 2: a fresh Y for each π(K, w), with d − 2 new dummy keywords."""
    d = len(key.s)
    dummies = random_below(PRIME // 2, d - 2, *images.shape) * np.uint64(2) + np.uint64(1)
    a = np.zeros((*images.shape, d), np.uint64)
    a[..., 0] = 1
    for root in (images, *dummies):  # f(x) ← f(x)·(x − root)
        a = (np.roll(a, 1, axis=-1) + a * (PRIME - root)[..., None]) % PRIME
    a_a, a_b = _split(a, where=~key.s)
    return _join(a_a @ key.inverses[0].T, a_b @ key.inverses[1].T)


def inner_products(y: Identifiers, z: Identifiers) -> Residues:
    """Yᵀ·Z = f(π(K, w)) of one Y with each Z, in each lane given."""
    products: Residues = np.einsum("...i,...i->...", z, y, dtype=np.uint64)
    return products % np.uint64(PRIME)


def matching(y: Identifiers, z: Identifiers) -> NDArray[np.intp]:
    """The places of the Z with Yᵀ·Z = 0. The first lane rules out nearly all the others."""
    places = np.flatnonzero(inner_products(y[0], z[:, 0]) == 0)
    return places[~inner_products(y, z[places]).any(axis=1)]


def _split(vectors: Residues, where: NDArray[np.bool_]) -> tuple[Residues, Residues]:
    share = random_below(PRIME, *vectors.shape)
    rest = (vectors + PRIME - share) % PRIME
    return np.where(where, share, vectors), np.where(where, rest, vectors)


def _join(first: Residues, second: Residues) -> Identifiers:
    return (np.concatenate([first, second], axis=-1) % PRIME).astype("<u4")


def _random_invertible(d: int) -> Residues:
    while True:
        matrix = random_below(PRIME, d, d)
        try:
            _invert(matrix)
        except ZeroDivisionError:
            continue
        return matrix


def _invert(matrix: Residues) -> Residues:
    """Gauss–Jordan elimination modulo the prime."""
    d = len(matrix)
    rows = np.hstack([matrix.astype(np.int64), np.eye(d, dtype=np.int64)])
    for column in range(d):
        pivot = column + int(rows[column:, column].argmax())
        if not rows[pivot, column]:
            raise ZeroDivisionError("singular matrix")
        rows[[column, pivot]] = rows[[pivot, column]]
        scaled = rows[column] * pow(int(rows[column, column]), -1, PRIME) % PRIME
        rows = (rows - np.outer(rows[:, column], scaled)) % PRIME
        rows[column] = scaled
    return rows[:, d:].astype(np.uint64)
