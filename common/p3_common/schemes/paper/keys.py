"""KeyGen, its options, and the keys of one segment."""

import json
import secrets
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes
from numpy.typing import NDArray

from p3_common.errors import InputError, IntegrityError
from p3_common.formats.prf import derive
from p3_common.schemes.paper.bgn import BgnKey
from p3_common.schemes.paper.curve import Group
from p3_common.schemes.paper.knn import MAX_DIMENSION, KnnKey

IDENTIFIER_SIZE = 16
_FORMAT = "p3/paper-key/v1"
_DEFAULTS = {"tau": "1024", "eta": "32", "d": "8"}
_RANGES = {"tau": (64, 2048), "eta": (1, 4096), "d": (3, MAX_DIMENSION)}


@dataclass(frozen=True, repr=False)
class Keys:
    """The paper's (p, g, h, K, U, S, M₁, M₂), with the public n and the choice of η."""

    bgn: BgnKey
    knn: KnnKey
    prf_key: bytes
    """K"""
    prp_key: bytes
    """U"""
    eta: int | None
    """None stands for each segment's median."""

    @classmethod
    def generate(cls, options: Mapping[str, str]) -> "Keys":
        if options.keys() - _DEFAULTS.keys():
            raise InputError("The paper scheme has no such option. It takes tau, eta and d.")
        chosen = {**_DEFAULTS, **options}
        tau, d = _number(chosen, "tau"), _number(chosen, "d")
        eta = None if chosen["eta"] == "median" else _number(chosen, "eta")
        prf_key, prp_key = (secrets.token_bytes(-(-tau // 8)) for _ in range(2))
        return cls(BgnKey.generate(tau), KnnKey.generate(d), prf_key, prp_key, eta)

    def options(self) -> dict[str, str]:
        tau, d = self.bgn.p.bit_length(), len(self.knn.s)
        return {"tau": str(tau), "eta": str(self.eta or "median"), "d": str(d)}

    def for_segment(self, segment_id: bytes) -> "Keys":
        """With a K and a U of the segment's own, which do not give the master's."""
        return replace(
            self,
            prf_key=derive(self.prf_key, "paper/segment-prf", segment_id),
            prp_key=derive(self.prp_key, "paper/segment-prp", segment_id),
        )

    def nu(self, documents: NDArray[np.int64]) -> bytes:
        """ν(U, f) for each document number: AES under a segment's U, on one block."""
        blocks = np.zeros((documents.size, 2), "<i8")
        blocks[:, 0] = documents.ravel()
        permutation = Cipher(algorithms.AES(self.prp_key), modes.ECB()).encryptor()
        return permutation.update(blocks.tobytes())

    def to_bytes(self) -> bytes:
        bgn, knn = self.bgn, self.knn
        fields = {
            "format": _FORMAT,
            "n": hex(bgn.group.order),
            "p": hex(bgn.p),
            "g": bgn.group.encode(bgn.g).hex(),
            "h": bgn.group.encode(bgn.h).hex(),
            "K": self.prf_key.hex(),
            "U": self.prp_key.hex(),
            "S": knn.s.tolist(),
            "M1": knn.m1.tolist(),
            "M2": knn.m2.tolist(),
            "eta": self.eta,
        }
        return json.dumps(fields, separators=(",", ":")).encode()


@lru_cache(maxsize=8)
def parse_keys(secret: bytes) -> Keys:
    try:
        fields = json.loads(secret)
        if fields["format"] != _FORMAT:
            raise ValueError("another format")
        group = Group(int(fields["n"], 16))
        g, h = (group.decode(bytes.fromhex(fields[name])) for name in ("g", "h"))
        m1, m2 = (np.array(fields[name], np.uint64) for name in ("M1", "M2"))
        return Keys(
            BgnKey(group, int(fields["p"], 16), g, h),
            KnnKey(np.array(fields["S"], np.bool_), m1, m2),
            bytes.fromhex(fields["K"]),
            bytes.fromhex(fields["U"]),
            fields["eta"],
        )
    except (ValueError, KeyError, TypeError):
        # The cause would carry the key along with it.
        raise IntegrityError(
            f"The key is damaged, or is not in the format {_FORMAT}. Restore it from a backup."
        ) from None


def _number(options: Mapping[str, str], name: str) -> int:
    text, (low, high) = options[name], _RANGES[name]
    if not (text.isdecimal() and len(text) < 10 and low <= int(text) <= high):
        also = ", or median" if name == "eta" else ""
        raise InputError(f"Give {name} as a whole number from {low} to {high}{also}.")
    return int(text)
