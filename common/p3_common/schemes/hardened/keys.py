"""Everything that is derived from a segment's key. A scalar is a number below the groups' order."""

import secrets
from collections.abc import Iterable
from hashlib import blake2b

from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes

from p3_common.kernel.interface import KEY_BYTES, LONGEST_PIECE, ORDER, SCALAR_BYTES, TOKEN_BYTES
from p3_common.schemes.base import IndexKey
from p3_common.text.terms import MAX_PHRASE_WORDS

_WIDE_BYTES = 48  # 129 bits more than a scalar, so that reducing it leaves no measurable bias.


class SegmentKeys:
    def __init__(self, key: IndexKey) -> None:
        self._secret = key.secret
        self.alpha = _scalar(self._derive(b"alpha"))
        """α: a factor of it moves an encrypted location on by one."""
        self.alpha_powers = powers(self.alpha, MAX_PHRASE_WORDS)
        self.piece_secret = self._derive(b"pieces", size=KEY_BYTES)
        """Turns the tokens of a piece's words into the keys of its lists."""

    def document_scalar(self, document: int) -> int:
        """t_d, which keeps locations in different documents from being compared."""
        return _scalar(self._derive(b"document", document.to_bytes(4, "big")))

    def word_scalar_inverse(self, word: bytes) -> int:
        """1 / x_w. The PRF gives this, not x_w, so that IndexGen has nothing to invert."""
        return _scalar(self._derive(b"word-scalar", word))

    def tokens(self, word: bytes) -> bytes:
        """What stands for the word at each place in a piece. Tokens never leave the owner."""
        return self._derive(b"word-tokens", word, LONGEST_PIECE * TOKEN_BYTES)

    def fill_scalars(self, count: int) -> list[int]:
        """Derived, so that a second build of a segment would repeat the fill with the rest."""
        return _scalars(key_stream(self._derive(b"fill", size=KEY_BYTES), _WIDE_BYTES * count))

    def _derive(self, name: bytes, value: bytes = b"", size: int = _WIDE_BYTES) -> bytes:
        return blake2b(value, digest_size=size, key=self._secret, person=name).digest()


def fresh_scalars(count: int) -> list[int]:
    return _scalars(secrets.token_bytes(_WIDE_BYTES * count))


def key_stream(key: bytes, size: int) -> bytes:
    return Cipher(algorithms.AES256(key), modes.CTR(bytes(16))).encryptor().update(bytes(size))


def pack_scalars(scalars: Iterable[int]) -> bytes:
    return b"".join([scalar.to_bytes(SCALAR_BYTES, "little") for scalar in scalars])


def powers(base: int, highest: int) -> list[int]:
    values = [1]
    for _ in range(highest):
        values.append(values[-1] * base % ORDER)
    return values


def quotients(dividends: list[int], divisors: list[int]) -> list[int]:
    """With one inversion for all."""
    products = [1]
    for divisor in divisors:
        products.append(products[-1] * divisor % ORDER)
    inverse, backwards = pow(products.pop(), -1, ORDER), []
    for dividend, divisor in zip(reversed(dividends), reversed(divisors), strict=True):
        backwards.append(dividend * inverse * products.pop() % ORDER)
        inverse = inverse * divisor % ORDER
    return backwards[::-1]


def _scalars(stream: bytes) -> list[int]:
    return [_scalar(stream[at : at + _WIDE_BYTES]) for at in range(0, len(stream), _WIDE_BYTES)]


def _scalar(wide: bytes) -> int:
    return int.from_bytes(wide, "little") % ORDER or 1
