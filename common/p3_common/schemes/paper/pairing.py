"""e: the reduced Tate pairing with the distortion map (x, y) → (−x, iy), on gmpy2."""

from collections.abc import Iterator

from gmpy2 import invert, mpz

from p3_common.schemes.paper.curve import Group, Point

Value = tuple[mpz, mpz]
"""An element of G_T, inside F_P[i] with i² = −1: its real and its imaginary part."""

ONE: Value = (mpz(1), mpz(0))


def times(group: Group, a: Value, b: Value) -> Value:
    return (a[0] * b[0] - a[1] * b[1]) % group.prime, (a[0] * b[1] + a[1] * b[0]) % group.prime


def inverse(group: Group, value: Value) -> Value:
    """The elements of G_T have norm 1, so the conjugate inverts them."""
    return value[0], -value[1] % group.prime


class FixedPairing:
    """e(·, fixed), with the lines of Miller's loop worked out once. Both points must be in G."""

    def __init__(self, group: Group, fixed: Point) -> None:
        self._group = group
        self._lines = list(_miller_lines(group, fixed))

    def __call__(self, point: Point) -> Value:
        prime = self._group.prime
        # The final power removes factors in F_P. So each line is divided by y, to give t + i.
        over_y = invert(point[1], prime)
        x_over_y = point[0] * over_y % prime
        real, imaginary = ONE
        for is_tangent, slope, constant in self._lines:
            if is_tangent:
                real, imaginary = (real + imaginary) * (real - imaginary), 2 * real * imaginary
            t = (slope * x_over_y + constant * over_y) % prime
            real, imaginary = (real * t - imaginary) % prime, (imaginary * t + real) % prime
        return _final_power(self._group, real, imaginary)


def _miller_lines(group: Group, fixed: Point) -> Iterator[tuple[bool, mpz, mpz]]:
    """Each line as (is_tangent, slope, constant). At (−x, iy) it is slope·x + constant + iy."""
    addends = {1: fixed, -1: group.negate(fixed)}
    current = fixed
    for digit in _signed_digits(group.order)[1:]:
        for is_tangent in (True, False) if digit else (True,):
            other = current if is_tangent else addends[digit]
            slope = group.slope(current, other)
            if slope is None:
                return  # The last line is vertical, and its value lies in F_P.
            yield is_tangent, slope, (slope * current[0] - current[1]) % group.prime
            current = group.add_along(slope, current, other)


def _signed_digits(number: int) -> list[int]:
    """The non-adjacent form, most significant first: only a third of its digits are not 0."""
    digits = []
    while number:
        digits.append(2 - number % 4 if number % 2 else 0)
        number = (number - digits[-1]) // 2
    return digits[::-1]


def _final_power(group: Group, real: mpz, imaginary: mpz) -> Value:
    """f^((P² − 1)/n) = (conjugate(f)/f)^cofactor."""
    over_norm = invert(real * real + imaginary * imaginary, group.prime)
    base = times(group, (real, -imaginary), (real * over_norm, -imaginary * over_norm))
    value = base
    for bit in f"{group.cofactor:b}"[1:]:
        value = times(group, value, value)
        if bit == "1":
            value = times(group, value, base)
    return value
