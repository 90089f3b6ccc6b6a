"""Labelling, sealing, finding and opening the blocks of inverted lists."""

import struct
from collections.abc import Iterable, Iterator
from itertools import groupby

import numpy as np
from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

from p3_common.kernel.interface import BLOCK_BYTES, KEY_BYTES, PAYLOAD_BYTES, SALT_BYTES
from p3_common.kernel.portable.packed import block_cipher, record, records, rows


def block_keys(list_keys: bytes, salt: bytes) -> tuple[bytes, bytes]:
    if len(salt) != SALT_BYTES:
        raise ValueError("the salt has the wrong length")
    inputs = b"".join(salt + bytes([counter]) for counter in range(4))
    both = [block_cipher(key)(inputs) for key in records(list_keys, KEY_BYTES)]
    return b"".join(each[:KEY_BYTES] for each in both), b"".join(each[KEY_BYTES:] for each in both)


def block_labels(label_keys: bytes, blocks: bytes) -> bytes:
    return _labels(label_keys, rows(blocks, "<2I"))


def seal_blocks(seal_keys: bytes, blocks: bytes, payloads: bytes) -> bytes:
    return b"".join(
        AESGCM(record(seal_keys, KEY_BYTES, word)).encrypt(_nonce(number), payload, None)
        for (word, number), payload in zip(
            rows(blocks, "<2I"), records(payloads, PAYLOAD_BYTES), strict=True
        )
    )


def find_blocks(labels: bytes, label_keys: bytes, spans: bytes) -> bytes:
    table = np.frombuffer(labels, "<u8")
    wanted = np.frombuffer(_labels(label_keys, _blocks_under(spans, len(table))), "<u8")
    slots = table.searchsorted(wanted)
    found = table.searchsorted(wanted, "right") > slots
    return np.where(found, slots, -1).astype("<i8").tobytes()


def open_spans(seal_keys: bytes, spans: bytes, sealed: bytes) -> bytes:
    payloads = {}
    blocks = records(sealed, BLOCK_BYTES)
    for (word, number), block in zip(_blocks_under(spans, len(blocks)), blocks, strict=True):
        cipher = AESGCM(record(seal_keys, KEY_BYTES, word))
        try:
            payloads[word, number] = cipher.decrypt(_nonce(number), block, None)
        except InvalidTag:
            raise ValueError("a block fails its authentication") from None
    return b"".join(
        b"".join(payloads[word, number] for number in _numbers(start, length))[
            start % PAYLOAD_BYTES :
        ][:length]
        for word, start, length in rows(spans, "<3I")
    )


def _labels(label_keys: bytes, blocks: Iterable[tuple[int, ...]]) -> bytes:
    labels: list[bytes] = []
    for word, of_word in groupby(blocks, lambda block: block[0]):
        prf = block_cipher(record(label_keys, KEY_BYTES, word))
        labels += (prf(struct.pack("<I12x", number))[:8] for _, number in of_word)
    return b"".join(labels)


def _nonce(number: int) -> bytes:
    return struct.pack("<I8x", number)


def _numbers(start: int, length: int) -> range:
    if not length:
        return range(0)
    return range(start // PAYLOAD_BYTES, (start + length - 1) // PAYLOAD_BYTES + 1)


def _blocks_under(spans: bytes, stored: int) -> Iterator[tuple[int, int]]:
    ranges = [(word, _numbers(start, length)) for word, start, length in rows(spans, "<3I")]
    if any(len(numbers) > stored for _, numbers in ranges):
        raise ValueError("a span is longer than all the blocks together")
    blocks = ((word, number) for word, numbers in ranges for number in numbers)
    return (block for block, _ in groupby(blocks))
