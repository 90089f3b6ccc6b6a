"""Everything that is derived from a segment's key."""

import secrets
from collections.abc import Iterable
from dataclasses import dataclass

from py_arkworks_bls12381 import Scalar

from p3_common.kernel.interface import KEY_BYTES
from p3_common.prf import derive
from p3_common.schemes.base import IndexKey

_WIDE_BYTES = 64  # Twice a scalar's size, so that reducing it leaves no measurable bias.


@dataclass(frozen=True, repr=False, slots=True)
class WordKeys:
    list_key: bytes
    """K_w, which finds and opens the word's list. A trapdoor gives it to the cloud."""
    link_seed: bytes
    """Gives the link keys from this word to any other. It stays with the owner."""


class SegmentKeys:
    def __init__(self, key: IndexKey) -> None:
        self._secret = key.secret

    def alpha(self) -> Scalar:
        """α: a factor of it moves an encrypted location on by one."""
        return self._scalar("hardened/alpha")

    def document_scalar(self, document: int) -> Scalar:
        """t_d, which keeps locations in different documents from being compared."""
        return self._scalar("hardened/document", document.to_bytes(4, "big"))

    def word_scalar(self, word: bytes) -> Scalar:
        """x_w, which only a trapdoor for this word cancels."""
        return self._scalar("hardened/word-scalar", word)

    def word_keys(self, word: bytes) -> WordKeys:
        both = derive(self._secret, "hardened/word-keys", word, size=2 * KEY_BYTES)
        return WordKeys(both[:KEY_BYTES], both[KEY_BYTES:])

    def _scalar(self, label: str, *inputs: bytes) -> Scalar:
        return _non_zero(derive(self._secret, label, *inputs, size=_WIDE_BYTES))


@dataclass(frozen=True, repr=False, slots=True)
class BlockKeys:
    """The keys that label and seal the blocks of some lists, packed for the kernel."""

    label_keys: bytes
    seal_keys: bytes

    @classmethod
    def of(cls, list_keys: Iterable[bytes], salt: bytes) -> "BlockKeys":
        """The salt is new in each index, so building a segment twice repeats no label or nonce."""
        both = [derive(key, "hardened/blocks", salt, size=2 * KEY_BYTES) for key in list_keys]
        return cls(
            b"".join([each[:KEY_BYTES] for each in both]),
            b"".join([each[KEY_BYTES:] for each in both]),
        )


def dispersal_factor() -> Scalar:
    """A fresh ρ."""
    return _non_zero(secrets.token_bytes(_WIDE_BYTES))


def pack_scalars(scalars: Iterable[Scalar]) -> bytes:
    return b"".join([scalar.to_le_bytes() for scalar in scalars])


def _non_zero(wide: bytes) -> Scalar:
    scalar = Scalar.from_le_bytes_mod_order(wide)
    return Scalar(1) if scalar.is_zero() else scalar
