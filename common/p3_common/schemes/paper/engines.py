"""The choice of who computes pairings. Both engines give the same values for the same bytes."""

import os
from collections.abc import Callable
from functools import lru_cache

from p3_common.errors import InputError
from p3_common.schemes.paper.curve import Group, Point
from p3_common.schemes.paper.pairing import FixedPairing, Value

ENGINE_SETTING = "P3_PAIRING_ENGINE"


def chosen_engine() -> str:
    engine = os.environ.get(ENGINE_SETTING) or "gmpy2"
    if engine not in ("gmpy2", "charm"):
        raise InputError(f"{ENGINE_SETTING} names no pairing engine. Set it to gmpy2 or charm.")
    return engine


def pair_each(engine: str, group: Group, psi: Point, encoded: bytes) -> list[Value]:
    """e(c, ψ) for each encoded c. Raises ValueError if one is not a point of the curve."""
    pair, size = pairing_with(engine, group, psi), group.point_size
    return [pair(group.decode(encoded[at : at + size])) for at in range(0, len(encoded), size)]


@lru_cache(maxsize=16)
def pairing_with(engine: str, group: Group, fixed: Point) -> Callable[[Point], Value]:
    if engine == "charm":
        from p3_common.schemes.paper.charm_engine import charm_pairing

        return charm_pairing(group, fixed)
    return FixedPairing(group, fixed)
