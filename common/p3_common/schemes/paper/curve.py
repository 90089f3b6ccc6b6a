"""G: the points of order dividing n on y² = x³ + x over F_P, where P = cofactor·n − 1.

The paper writes G multiplicatively, so its g^m is `multiply(g, m)` here, and its a·b is `add`.
"""

import os
import secrets
from dataclasses import dataclass
from functools import cached_property

from gmpy2 import invert, is_prime, jacobi, mpz, next_prime, powmod

Point = tuple[mpz, mpz]
"""Affine coordinates. Where the identity can occur, it is None."""


@dataclass(frozen=True)
class Group:
    """The public key (n, G, G_T, e)."""

    order: int
    cofactor: int = 4

    @cached_property
    def prime(self) -> mpz:
        return mpz(self.cofactor * self.order - 1)

    @cached_property
    def point_size(self) -> int:
        return int(self.prime).bit_length() // 8 + 1

    def slope(self, a: Point, b: Point) -> mpz | None:
        """Of the chord through a and b, or the tangent if they are equal. None if vertical."""
        (ax, ay), (bx, by), prime = a, b, self.prime
        if ax != bx:
            return (by - ay) * invert(bx - ax, prime) % prime
        if ay != by or not ay:
            return None
        return (3 * ax * ax + 1) * invert(2 * ay, prime) % prime

    def add_along(self, slope: mpz, a: Point, b: Point) -> Point:
        x = (slope * slope - a[0] - b[0]) % self.prime
        return x, (slope * (a[0] - x) - a[1]) % self.prime

    def add(self, a: Point | None, b: Point | None) -> Point | None:
        if a is None or b is None:
            return a or b
        slope = self.slope(a, b)
        return None if slope is None else self.add_along(slope, a, b)

    def negate(self, point: Point) -> Point:
        return point[0], -point[1] % self.prime

    def multiply(self, point: Point, scalar: int) -> Point | None:
        total = None
        for bit in f"{scalar:b}":
            total = self.add(total, total)
            if bit == "1":
                total = self.add(total, point)
        return total

    def contains(self, point: Point) -> bool:
        """Whether a point of the curve lies in G."""
        return self.multiply(point, self.order) is None

    def encode(self, point: Point) -> bytes:
        """x, then one bit for the parity of y."""
        encoded: bytes = (2 * point[0] + point[1].is_odd()).to_bytes(self.point_size, "big")
        return encoded

    def decode(self, encoded: bytes) -> Point:
        """Raises ValueError if the bytes name no point of the curve."""
        prime = self.prime
        x, odd = divmod(mpz.from_bytes(encoded, "big"), 2)
        square = (x * x + 1) * x % prime
        y = powmod(square, (prime + 1) // 4, prime)
        if len(encoded) != self.point_size or not 0 < x < prime or y * y % prime != square:
            raise ValueError("not a point of the curve")
        return x, y if y % 2 == odd else prime - y

    def random_elements(self, count: int) -> list[bytes]:
        """Uniform elements of G, encoded: 4·R for a random point R, worked out on x alone."""
        if self.cofactor != 4:
            raise ValueError("two doublings clear only a cofactor of 4")
        prime, size, drawn = self.prime, self.point_size, self.point_size + 8
        noise = os.urandom(count * drawn)
        elements = []
        for start in range(0, len(noise), drawn):
            x = mpz.from_bytes(noise[start + 1 : start + drawn], "big") % prime
            xx = x * x
            x, z = (xx - 1) ** 2 % prime, 4 * x * (xx + 1) % prime
            xx, zz = x * x, z * z
            x = (xx - zz) ** 2 * invert(4 * x * z * (xx + zz), prime) % prime
            # Exactly one of ±x is on the curve, and the x of a doubled point is a square.
            if jacobi(x, prime) < 0:
                x = prime - x
            elements.append((2 * x + noise[start] % 2).to_bytes(size, "big"))
        return elements

    def random_element(self) -> Point:
        return self.decode(self.random_elements(1)[0])


def not_identity(point: Point | None) -> Point:
    """For results that are the identity with negligible probability, or never."""
    if point is None:
        raise ArithmeticError("unexpected identity element")
    return point


def generate_primes(bits: int) -> tuple[int, int]:
    """Random primes p and q for which 4pq − 1 is prime too.

    Each new prime is tried with all before it, so a few dozen are enough.
    """
    earlier: set[mpz] = set()
    while True:
        p = next_prime(secrets.randbits(bits) | 1 << (bits - 1))
        if p.bit_length() != bits or p in earlier:
            continue
        for q in earlier:
            if is_prime(4 * p * q - 1):
                return int(p), int(q)
        earlier.add(p)
