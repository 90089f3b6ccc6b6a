"""Sealed documents. Each is a small card and a content, under separate single-use keys."""

import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from io import BytesIO

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

from p3_common.errors import IntegrityError
from p3_common.formats.contents import DAMAGED
from p3_common.formats.contents import Content as Content
from p3_common.formats.contents import prefixed as prefixed
from p3_common.formats.contents import unprefixed as unprefixed
from p3_common.formats.padding import size_class
from p3_common.wire.sealed_pb2 import Card

_CHUNK_SIZE = 1 << 20
_TAG_SIZE = 16
_SMALLEST_CARD = 256
_SMALLEST_CONTENT = 512
_COARSE_CONTENTS = 4096


def seal_card(key: bytes, card: Card) -> bytes:
    encoded = prefixed(card.SerializeToString())
    return b"".join(_seal(key, encoded, size_class(len(encoded), _SMALLEST_CARD, _CHUNK_SIZE)))


def open_card(key: bytes, sealed: bytes) -> Card:
    return Card.FromString(unprefixed(unseal(key, sealed)))


def seal_content(key: bytes, encoded: bytes) -> Iterator[bytes]:
    return _seal(key, encoded, size_class(len(encoded), _SMALLEST_CONTENT, _COARSE_CONTENTS))


def unseal(key: bytes, sealed: bytes | memoryview) -> bytes:
    """The padded plaintext of a card or a content."""
    cipher = AESGCM(key)
    step = _CHUNK_SIZE + _TAG_SIZE
    try:
        if len(sealed) <= step:  # As every card is, and a search may open a million.
            return cipher.decrypt(_ONLY_NONCE, sealed, None)
        view = memoryview(sealed)
        plaintext = BytesIO()  # A join would hold it twice.
        for i, start in enumerate(range(0, len(view), step)):
            nonce = _nonce(i, start + step >= len(view))
            plaintext.write(cipher.decrypt(nonce, view[start : start + step], None))
        return plaintext.getvalue()
    except InvalidTag:
        raise IntegrityError(DAMAGED) from None


def unseal_gradually(key: bytes, pieces: Iterable[bytes]) -> Iterator[bytes]:
    """As `unseal`, in level memory. Each chunk is authentic; that it was all shows at the end."""
    cipher, step = AESGCM(key), _CHUNK_SIZE + _TAG_SIZE
    held, chunk = bytearray(), 0
    try:
        for piece in pieces:
            held += piece
            while len(held) > step:
                yield cipher.decrypt(_nonce(chunk, last=False), held[:step], None)
                del held[:step]
                chunk += 1
        yield cipher.decrypt(_nonce(chunk, last=True), held, None)
    except InvalidTag:
        raise IntegrityError(DAMAGED) from None


def sealed_size(key: bytes, data: memoryview) -> int | None:
    """The length of the card or content that starts `data`, found by trying each size class."""
    padded = 0
    while True:
        padded = size_class(padded + 1, _SMALLEST_CARD, _COARSE_CONTENTS)
        size = padded + _TAG_SIZE * math.ceil(padded / _CHUNK_SIZE)
        if size > len(data):
            return None
        with suppress(IntegrityError):
            unseal(key, data[:size])
            return size


def _seal(key: bytes, plaintext: bytes, padded_size: int) -> Iterator[bytes]:
    cipher = AESGCM(key)
    for i, start in enumerate(range(0, padded_size, _CHUNK_SIZE)):
        end = min(start + _CHUNK_SIZE, padded_size)
        chunk = plaintext[start:end].ljust(end - start, b"\0")
        yield cipher.encrypt(_nonce(i, end == padded_size), chunk, None)


def _nonce(chunk: int, last: bool) -> bytes:
    # The STREAM construction: chunks cannot be moved, dropped or cut off unnoticed.
    return chunk.to_bytes(11, "big") + bytes([last])


_ONLY_NONCE = _nonce(0, last=True)
