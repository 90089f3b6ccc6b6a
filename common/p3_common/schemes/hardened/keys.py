"""Everything that is derived from a segment's key."""

import secrets
from collections.abc import Iterable, Iterator

from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes
from cryptography.hazmat.primitives.hashes import SHA512
from cryptography.hazmat.primitives.hmac import HMAC
from py_arkworks_bls12381 import Scalar

from p3_common.kernel.interface import KEY_BYTES, LONGEST_PIECE, TOKEN_BYTES
from p3_common.schemes.base import IndexKey

_WIDE_BYTES = 48  # 129 bits more than a scalar, so that reducing it leaves no measurable bias.


class SegmentKeys:
    def __init__(self, key: IndexKey) -> None:
        self._keyed = HMAC(key.secret, SHA512())
        self.alpha = _non_zero(self._derive(b"alpha"))
        """α: a factor of it moves an encrypted location on by one."""
        self.piece_secret = self._derive(b"pieces")[:KEY_BYTES]
        """Turns the tokens of a piece's words into the keys of its lists."""

    def document_scalar(self, document: int) -> Scalar:
        """t_d, which keeps locations in different documents from being compared."""
        return _non_zero(self._derive(b"document", document.to_bytes(4, "big")))

    def word_scalar_inverse(self, word: bytes) -> Scalar:
        """1 / x_w. The PRF gives this, not x_w, so that IndexGen has nothing to invert."""
        return _non_zero(self._derive(b"word-scalar", word))

    def tokens(self, word: bytes) -> bytes:
        """What stands for the word at each place in a piece. Tokens never leave the owner."""
        return self._derive(b"word-tokens", word)[: LONGEST_PIECE * TOKEN_BYTES]

    def fill_scalars(self, count: int) -> Iterator[Scalar]:
        """Derived, so that a second build of a segment would repeat the fill with the rest."""
        stream = key_stream(self._derive(b"fill")[:KEY_BYTES], _WIDE_BYTES * count)
        starts = range(0, len(stream), _WIDE_BYTES)
        return (_non_zero(stream[start : start + _WIDE_BYTES]) for start in starts)

    def _derive(self, name: bytes, value: bytes = b"") -> bytes:
        """The 64 bytes of `prf.derive`, three times as fast, because HMAC is keyed only once."""
        label = b"p3/v1/hardened/2/" + name
        mac = self._keyed.copy()
        mac.update(len(label).to_bytes(4, "big") + label + len(value).to_bytes(4, "big") + value)
        return mac.finalize()


def fresh_scalar() -> Scalar:
    return _non_zero(secrets.token_bytes(_WIDE_BYTES))


def key_stream(key: bytes, size: int) -> bytes:
    return Cipher(algorithms.AES256(key), modes.CTR(bytes(16))).encryptor().update(bytes(size))


def pack_scalars(scalars: Iterable[Scalar]) -> bytes:
    return b"".join([scalar.to_le_bytes() for scalar in scalars])


def _non_zero(wide: bytes) -> Scalar:
    scalar = Scalar.from_le_bytes_mod_order(wide[:_WIDE_BYTES])
    return Scalar(1) if scalar.is_zero() else scalar
