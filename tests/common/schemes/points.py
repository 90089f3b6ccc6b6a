"""Encodings that are not points of G2."""

from itertools import count

from py_arkworks_bls12381 import G2Point


def _encode(point: G2Point) -> bytes:
    xy = point.to_xy_bytes_be()
    return xy[48:96] + xy[:48] + xy[144:] + xy[96:144]


def _outside_the_group() -> G2Point:
    """Nearly every point of the curve is, so take the first small x that has a y."""
    for x in count(1):
        try:
            return G2Point.from_compressed_bytes_unchecked(b"\x80" + x.to_bytes(95, "big"))
        except ValueError:
            continue
    raise AssertionError


_GENERATOR = _encode(G2Point())

BAD_G2_POINTS = {
    "identity": b"\x40" + bytes(191),
    "zeros": bytes(192),
    "off the curve": _GENERATOR[:-1] + bytes([_GENERATOR[-1] ^ 1]),
    "outside the group": _encode(_outside_the_group()),
    "outside the field": b"\x1f" + b"\xff" * 191,
    "compressed": G2Point().to_compressed_bytes() + bytes(96),
    "sign flag": bytes([_GENERATOR[0] | 0x20]) + _GENERATOR[1:],
}
