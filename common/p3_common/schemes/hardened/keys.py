"""Everything that is derived from a segment's key."""

import secrets
from collections.abc import Iterable
from dataclasses import dataclass

from cryptography.hazmat.primitives.hashes import SHA512
from cryptography.hazmat.primitives.hmac import HMAC
from py_arkworks_bls12381 import Scalar

from p3_common.kernel.interface import KEY_BYTES
from p3_common.schemes.base import IndexKey

_WIDE_BYTES = 48  # 129 bits more than a scalar, so that reducing it leaves no measurable bias.


@dataclass(frozen=True, repr=False, slots=True)
class WordKeys:
    list_key: bytes
    """K_w, which finds and opens the word's list. A trapdoor gives it to the cloud."""
    link_seed: bytes
    """Gives the link keys from this word to any other. It stays with the owner."""


class SegmentKeys:
    def __init__(self, key: IndexKey) -> None:
        self._keyed = HMAC(key.secret, SHA512())

    def alpha(self) -> Scalar:
        """α: a factor of it moves an encrypted location on by one."""
        return _non_zero(self._derive(b"hardened/alpha", b""))

    def document_scalar(self, document: int) -> Scalar:
        """t_d, which keeps locations in different documents from being compared."""
        return _non_zero(self._derive(b"hardened/document", document.to_bytes(4, "big")))

    def word_scalar_inverse(self, word: bytes) -> Scalar:
        """1 / x_w. The PRF gives this, not x_w, so that IndexGen has nothing to invert."""
        return _non_zero(self._derive(b"hardened/word-scalar", word))

    def word_keys(self, word: bytes) -> WordKeys:
        both = self._derive(b"hardened/word-keys", word)
        return WordKeys(both[:KEY_BYTES], both[KEY_BYTES:])

    def _derive(self, label: bytes, value: bytes) -> bytes:
        """The 64 bytes of `prf.derive`, three times as fast, because HMAC is keyed only once."""
        label = b"p3/v1/" + label
        mac = self._keyed.copy()
        mac.update(len(label).to_bytes(4, "big") + label + len(value).to_bytes(4, "big") + value)
        return mac.finalize()


def dispersal_factor() -> Scalar:
    """A fresh ρ."""
    return _non_zero(secrets.token_bytes(_WIDE_BYTES))


def pack_scalars(scalars: Iterable[Scalar]) -> bytes:
    return b"".join([scalar.to_le_bytes() for scalar in scalars])


def _non_zero(wide: bytes) -> Scalar:
    scalar = Scalar.from_le_bytes_mod_order(wide[:_WIDE_BYTES])
    return Scalar(1) if scalar.is_zero() else scalar
