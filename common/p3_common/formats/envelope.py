"""Seals small messages under a long-lived key."""

import os

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

from p3_common.errors import IntegrityError
from p3_common.formats.framing import Format
from p3_common.formats.prf import derive

_SALT_SIZE = 24
# Every envelope has a key of its own, so no count of messages wears the long-lived key out.
_NONCE = bytes(12)


def seal(kind: Format, key: bytes, plaintext: bytes) -> bytes:
    salt = os.urandom(_SALT_SIZE)
    return kind.header + salt + _cipher(kind, key, salt).encrypt(_NONCE, plaintext, None)


def unseal(kind: Format, key: bytes, sealed: bytes) -> bytes:
    body = kind.body(sealed)
    try:
        return _cipher(kind, key, body[:_SALT_SIZE]).decrypt(_NONCE, body[_SALT_SIZE:], None)
    except InvalidTag:
        raise IntegrityError(f"The {kind.what} was altered, or sealed under another key.") from None


def _cipher(kind: Format, key: bytes, salt: bytes) -> AESGCM:
    return AESGCM(derive(key, "envelope", kind.header, salt))
