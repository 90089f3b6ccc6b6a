"""Reading packed arguments, and the block cipher that serves as the kernel's PRF."""

import struct
from collections.abc import Callable

from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes

Prf = Callable[[int], int]


def records(packed: bytes, size: int) -> list[bytes]:
    if len(packed) % size:
        raise ValueError("an argument ends within a record")
    return [packed[start : start + size] for start in range(0, len(packed), size)]


def record(packed: bytes, size: int, index: int) -> bytes:
    if (index + 1) * size > len(packed):
        raise ValueError("an index is past the end of its table")
    return packed[index * size : (index + 1) * size]


def rows(packed: bytes, layout: str) -> list[tuple[int, ...]]:
    if len(packed) % struct.calcsize(layout):
        raise ValueError("an argument ends within a record")
    return list(struct.iter_unpack(layout, packed))


def integers(packed: bytes) -> list[int]:
    return [value for (value,) in rows(packed, "<I")]


def prf(key: bytes) -> Prf:
    """AES-256 on single blocks, read as little-endian numbers, and used on distinct inputs."""
    encipher = Cipher(algorithms.AES256(key), modes.ECB()).encryptor().update
    return lambda block: int.from_bytes(encipher(block.to_bytes(16, "little")), "little")
