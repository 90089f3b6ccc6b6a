"""The one pseudorandom function that all keys are derived with."""

import hmac


def derive(key: bytes, label: str, *inputs: bytes, size: int = 32) -> bytes:
    """HMAC-SHA-512 of a versioned label and length-prefixed inputs, cut to `size` bytes."""
    if not 0 < size <= 64:
        raise ValueError("one derivation gives 1 to 64 bytes")
    parts = (b"p3/v1/" + label.encode(), *inputs)
    message = b"".join(len(part).to_bytes(4, "big") + part for part in parts)
    # hmac.digest would give up the GIL, and take far longer to get it back than to hash.
    return hmac.new(key, message, "sha512").digest()[:size]
