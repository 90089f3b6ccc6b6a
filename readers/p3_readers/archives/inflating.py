"""Deflate and Deflate64, within a bound."""

import zlib
from collections.abc import Iterator

from p3_readers.base import Allowance, ReadOptions

_CHUNK_BYTES = 1 << 20


def inflated(packed: bytes, window_bits: int, options: ReadOptions) -> bytes:
    """Measured first, so that too large a stream never takes up memory."""
    allowance = options.allowance or Allowance(options.max_bytes)
    for chunk in _chunks(packed, window_bits):
        allowance.spend(len(chunk))
    return zlib.decompressobj(window_bits).decompress(packed)


def _chunks(packed: bytes, window_bits: int) -> Iterator[bytes]:
    stream = zlib.decompressobj(window_bits)
    for start in range(0, len(packed), _CHUNK_BYTES):
        rest = packed[start : start + _CHUNK_BYTES]
        while not stream.eof and (chunk := stream.decompress(rest, _CHUNK_BYTES)):
            yield chunk
            rest = stream.unconsumed_tail
    if not stream.eof:
        raise zlib.error("The stream is cut off.")


def inflated64(packed: bytes, size: int, checksum: int) -> bytes:
    from stream_inflate import stream_inflate64

    content = bytearray()
    try:
        for chunk in stream_inflate64()[0]((packed,)):
            content += chunk
            if len(content) > size:
                break
    except MemoryError:
        raise
    except Exception:  # Damage shows as an error of any kind.
        raise zlib.error("The stream is damaged.") from None
    if len(content) != size or zlib.crc32(content) != checksum:
        raise zlib.error("The stream does not match its entry.")
    return bytes(content)
