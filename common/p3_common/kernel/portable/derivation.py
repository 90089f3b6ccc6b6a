"""The secrets that IndexGen derives for each word, document and point of the fill."""

from collections.abc import Sequence
from hashlib import blake2b

from p3_common.kernel.interface import KEY_BYTES, ORDER, SCALAR_BYTES, WIDE_BYTES
from p3_common.kernel.portable.packed import records


def derive_each(secret: bytes, name: bytes, values: Sequence[bytes]) -> bytes:
    if len(secret) != KEY_BYTES:
        raise ValueError("a key has the wrong length")
    return b"".join(
        blake2b(value, digest_size=WIDE_BYTES, key=secret, person=name).digest() for value in values
    )


def reduced(wide: bytes) -> bytes:
    return b"".join(
        (int.from_bytes(each, "little") % ORDER or 1).to_bytes(SCALAR_BYTES, "little")
        for each in records(wide, WIDE_BYTES)
    )
