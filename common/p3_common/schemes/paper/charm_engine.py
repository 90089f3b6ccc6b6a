"""The pairing on Charm and PBC, for those who have built them."""

import base64
import logging
import tempfile
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

from gmpy2 import mpz

from p3_common.errors import InputError
from p3_common.schemes.paper.curve import Group, Point
from p3_common.schemes.paper.pairing import Value

_log = logging.getLogger(__name__)
_lock = threading.Lock()
_loaded: dict[Group, Any] = {}
_passed_over: set[Group] = set()


def charm_pairing(group: Group, fixed: Point) -> Callable[[Point], Value] | None:
    """e(·, fixed), or None if Charm already holds another group: a second one can crash it."""
    with _lock:
        if not _loaded:
            _loaded[group] = _load(group)
        if group not in _loaded:
            if group not in _passed_over:
                _passed_over.add(group)
                _log.warning("Charm holds one group, so gmpy2 serves the new key until a restart.")
            return None
    charm = _loaded[group]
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


def _load(group: Group) -> Any:
    try:
        from charm.toolbox.pairinggroup import PairingGroup
    except ImportError as error:
        raise InputError(
            "The charm pairing engine is chosen, but Charm does not load. Install PBC 1.0.0 and "
            "p3search[charm], or unset P3_PAIRING_ENGINE."
        ) from error
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "group.param")
        path.write_text(f"type a1\np {group.prime}\nn {group.order}\nl {group.cofactor}\n")
        return PairingGroup(str(path), param_file=True)
