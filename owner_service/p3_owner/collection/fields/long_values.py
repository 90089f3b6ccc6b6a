"""A long value is kept as a digest, its place in the text, and its words without their order."""

import hashlib
from collections.abc import Callable
from typing import NamedTuple

from p3_common.text.searchable import Text
from p3_common.text.words import split
from p3_readers import Fields

LONGEST = 256
"""In characters. What stands for a longer value is longer too, and is known by that."""
_DIGEST_SIZE = 16


class LongValue(NamedTuple):
    digest: str
    start: int
    stop: int
    words: str

    @classmethod
    def of(cls, kept: str) -> "LongValue":
        digest, start, stop, words = kept.split(" ", 3)
        return cls(digest, int(start), int(stop), words.rstrip())

    @property
    def kept(self) -> str:
        return " ".join(map(str, self)).ljust(LONGEST + 1)


def digest_of(words: list[str], keyed: Callable[[bytes], bytes] = bytes) -> str:
    return _hex(keyed(hashlib.sha256(" ".join(words).encode()).digest()[:_DIGEST_SIZE]))


def shortened(fields: Fields, text: Text) -> Fields:
    """A parser has no keys, so the digests are plain, and must be `keyed` before they are kept."""
    position = 0

    def short(value: str) -> str:
        nonlocal position
        words, (position, stop) = split(value), _place(value, text, position)
        return LongValue(digest_of(words), position, stop, " ".join(sorted(set(words)))).kept

    return _changed(fields, short)


def keyed(fields: Fields, keyed_digest: Callable[[bytes], bytes]) -> Fields:
    def with_key(kept: str) -> str:
        value = LongValue.of(kept)
        return value._replace(digest=_hex(keyed_digest(bytes.fromhex(value.digest)))).kept

    return _changed(fields, with_key)


def relocated(fields: Fields, read: Text, stored: Text) -> Fields:
    """For a document whose stored text is an earlier reader's."""

    def moved(kept: str) -> str:
        value = LongValue.of(kept)
        start, stop = _place(read.content[value.start : value.stop], stored, 0)
        return value._replace(start=start, stop=stop).kept

    return _changed(fields, moved)


def _changed(fields: Fields, change: Callable[[str], str]) -> Fields:
    for _, value in fields:
        if len(value) > LONGEST:
            return tuple((name, change(v) if len(v) > LONGEST else v) for name, v in fields)
    return fields


def _place(value: str, text: Text, hint: int) -> tuple[int, int]:
    """All of the text, if it spells the value otherwise."""
    start = text.content.find(value, hint)
    start = start if start >= 0 else text.content.find(value)
    return (start, start + len(value)) if start >= 0 else (0, len(text.content))


def _hex(digest: bytes) -> str:
    return digest[:_DIGEST_SIZE].hex()
