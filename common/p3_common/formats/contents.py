"""A document's original and text before they are sealed. Parser processes load this module."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

from google.protobuf.message import DecodeError

from p3_common.errors import IntegrityError
from p3_common.text.searchable import Text
from p3_common.wire.sealed_pb2 import ContentHeader

_LENGTH_SIZE = 4
_SMALLEST_WITH_COPY = 1 << 18
DAMAGED = "A document from the cloud is damaged or was altered. Run `p3 check --full`."


@dataclass(frozen=True, repr=False)
class Content:
    original: bytes
    text: Text

    def encode(self) -> bytes:
        text = self.text.content.encode()
        same = text == self.original
        header = ContentHeader(
            original_size=len(self.original),
            text_size=0 if same else len(text),
            text_is_original=same,
            breaks=self.text.breaks,
            pages=self.text.pages,
            ocr=self.text.ocr,
        )
        return b"".join(
            (prefixed(header.SerializeToString()), self.original, b"" if same else text)
        )

    @classmethod
    def decode(cls, data: bytes) -> "Content":
        """Padding after the content is ignored."""
        try:
            encoded_header = unprefixed(data)
            header = ContentHeader.FromString(encoded_header)
            start = _LENGTH_SIZE + len(encoded_header)
            middle = start + header.original_size
            end = middle + header.text_size
            if end > len(data):
                raise IntegrityError(DAMAGED)
            original = data[start:middle]
            text = (original if header.text_is_original else data[middle:end]).decode()
        except (DecodeError, UnicodeDecodeError):
            raise IntegrityError(DAMAGED) from None
        return cls(original, Text(text, tuple(header.breaks), tuple(header.pages), ocr=header.ocr))


def original_of(encoded: Iterator[bytes]) -> Iterator[bytes]:
    """The original, as the chunks of an encoded content come. It reads them to their end."""
    head, start = b"", _LENGTH_SIZE
    for chunk in encoded:
        head += chunk
        if len(head) >= (start := _LENGTH_SIZE + int.from_bytes(head[:_LENGTH_SIZE], "big")):
            break
    try:
        left = ContentHeader.FromString(unprefixed(head)).original_size
    except DecodeError:
        raise IntegrityError(DAMAGED) from None
    for chunk in chain([head[start:]], encoded):
        if part := chunk[:left]:
            left -= len(part)
            yield part
    if left or len(head) < start:
        raise IntegrityError(DAMAGED)


def text_copy(encoded: bytes) -> bytes | None:
    """An encoded content without its original, if that is large and the greater part of it."""
    if len(encoded) < _SMALLEST_WITH_COPY:
        return None
    encoded_header = unprefixed(encoded)
    header = ContentHeader.FromString(encoded_header)
    if header.text_is_original or header.text_size > header.original_size:
        return None
    start = _LENGTH_SIZE + len(encoded_header) + header.original_size
    header.original_size = 0
    return prefixed(header.SerializeToString()) + encoded[start : start + header.text_size]


def prefixed(data: bytes) -> bytes:
    """With its length in front, so that padding can follow."""
    return len(data).to_bytes(_LENGTH_SIZE, "big") + data


def unprefixed(data: bytes) -> bytes:
    return data[_LENGTH_SIZE : _LENGTH_SIZE + int.from_bytes(data[:_LENGTH_SIZE], "big")]
