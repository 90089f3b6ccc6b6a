"""The pairing on Charm and PBC, for those who have built them."""

import base64
import ctypes
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from gmpy2 import mpz

from p3_common.errors import InputError
from p3_common.schemes.paper.curve import Group, Point
from p3_common.schemes.paper.pairing import Value


def charm_pairing(group: Group, fixed: Point) -> Callable[[Point], Value]:
    """e(·, fixed)."""
    charm = _load(group)
    size = -(-group.prime.bit_length() // 8)

    def element(point: Point) -> Any:
        coordinates = b"".join(part.to_bytes(size, "big") for part in point)
        return charm.deserialize(b"1:" + base64.b64encode(coordinates), compression=False)

    fixed_element = element(fixed)

    def pair(point: Point) -> Value:
        value = charm.pair_prod(fixed_element, element(point))
        parts = base64.b64decode(charm.serialize(value, compression=False).partition(b":")[2])
        return mpz.from_bytes(parts[:size], "big"), mpz.from_bytes(parts[size:], "big")

    return pair


@cache
def _load(group: Group) -> Any:
    try:
        from charm.toolbox.pairinggroup import PairingGroup
    except ImportError as error:
        raise InputError(
            "The charm pairing engine is chosen, but Charm does not load. Install PBC 1.0.0 and "
            "run `pip install '.[charm]'` in the clone, or unset P3_PAIRING_ENGINE."
        ) from error
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "group.param")
        path.write_text(f"type a1\np {group.prime}\nn {group.order}\nl {group.cofactor}\n")
        charm = PairingGroup(str(path), param_file=True)
    # Charm 0.62 crashes when it frees such a group, even at exit. A spare reference prevents that.
    ctypes.pythonapi.Py_IncRef(ctypes.py_object(charm.Pairing))
    return charm
