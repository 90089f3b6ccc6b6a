"""Everything that is derived from a segment's key. A scalar is a number below the groups' order."""

import secrets
from collections.abc import Iterable, Sequence
from hashlib import blake2b

from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes

from p3_common.kernel import Kernel
from p3_common.kernel.interface import KEY_BYTES, ORDER, SCALAR_BYTES, WIDE_BYTES
from p3_common.schemes.base import IndexKey
from p3_common.text.terms import MAX_PHRASE_WORDS

_WORD_SCALAR = b"word-scalar"
_WORD_TOKENS = b"word-tokens"


class SegmentKeys:
    def __init__(self, key: IndexKey) -> None:
        self._secret = key.secret
        self.alpha = _scalar(self._derive(b"alpha"))
        """α: a factor of it moves an encrypted location on by one."""
        self.alpha_powers = powers(self.alpha, MAX_PHRASE_WORDS)
        self.piece_secret = self._derive(b"pieces", size=KEY_BYTES)
        """Turns the tokens of a piece's words into the keys of its lists."""

    def word_scalar_inverse(self, word: bytes) -> int:
        """1 / x_w. The PRF gives this, not x_w, so that IndexGen has nothing to invert."""
        return _scalar(self._derive(_WORD_SCALAR, word))

    def tokens(self, word: bytes) -> bytes:
        """What stands for the word at each place in a piece. Tokens never leave the owner."""
        return self._derive(_WORD_TOKENS, word)

    def packed_scalar_inverses(self, kernel: Kernel, words: Sequence[bytes]) -> bytes:
        return kernel.reduced(kernel.derive_each(self._secret, _WORD_SCALAR, words))

    def packed_tokens(self, kernel: Kernel, words: Sequence[bytes]) -> bytes:
        return kernel.derive_each(self._secret, _WORD_TOKENS, words)

    def document_scalars(self, kernel: Kernel, count: int) -> bytes:
        """Each t_d, which keeps locations in different documents from being compared."""
        numbers = [document.to_bytes(4, "big") for document in range(count)]
        return kernel.reduced(kernel.derive_each(self._secret, b"document", numbers))

    def fill_scalars(self, kernel: Kernel, count: int) -> bytes:
        """Derived, so that a second build of a segment would repeat the fill with the rest."""
        return kernel.reduced(key_stream(self._derive(b"fill", size=KEY_BYTES), WIDE_BYTES * count))

    def _derive(self, name: bytes, value: bytes = b"", size: int = WIDE_BYTES) -> bytes:
        return blake2b(value, digest_size=size, key=self._secret, person=name).digest()


def fresh_scalars(count: int) -> list[int]:
    drawn = secrets.token_bytes(WIDE_BYTES * count)
    return [_scalar(drawn[at : at + WIDE_BYTES]) for at in range(0, len(drawn), WIDE_BYTES)]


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


def _scalar(wide: bytes) -> int:
    return int.from_bytes(wide, "little") % ORDER or 1
