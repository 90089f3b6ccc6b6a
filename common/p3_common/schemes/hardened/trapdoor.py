"""TrapdoorGen, and the bytes of a trapdoor."""

import struct
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from py_arkworks_bls12381 import Scalar

from p3_common.errors import InputError
from p3_common.kernel import Kernel
from p3_common.kernel.interface import G2_BYTES, KEY_BYTES
from p3_common.schemes.hardened.keys import SegmentKeys, dispersal_factor, pack_scalars
from p3_common.text.terms import MAX_PHRASE_WORDS, Phrase

MAGIC = b"P3HT"
VERSION = 1

# Magic, version, words, whether it is a phrase, and a bit i for "word i + 1 directly follows".
_FIELDS = struct.Struct("<4sBBBQ")


@dataclass(frozen=True, repr=False)
class Trapdoor:
    """For one segment. It tells where the gaps are, but not how wide."""

    list_keys: list[bytes]
    """K_w for each word."""
    link_keys: dict[int, bytes]
    """K_vw by the place of v in the phrase, wherever w directly follows it."""
    taus: bytes
    """τ_i for each word. A single word or a conjunctive search has none."""

    def runs(self) -> list[range]:
        """The places of the phrase's words, cut at its gaps."""
        words = len(self.list_keys)
        starts = [place for place in range(words) if place - 1 not in self.link_keys]
        return [range(start, end) for start, end in pairwise([*starts, words])]

    def encode(self) -> bytes:
        adjacent = sum(1 << place for place in self.link_keys)
        fields = _FIELDS.pack(MAGIC, VERSION, len(self.list_keys), bool(self.taus), adjacent)
        return b"".join([fields, *self.list_keys, *self.link_keys.values(), self.taus])

    @classmethod
    def decode(cls, kernel: Kernel, encoded: bytes) -> "Trapdoor":
        if len(encoded) < _FIELDS.size or not encoded.startswith(MAGIC):
            raise _malformed()
        _, version, words, is_phrase, adjacent = _FIELDS.unpack_from(encoded)
        if version != VERSION:
            raise InputError(
                f"The trapdoor has format version {version}, and this release reads version "
                f"{VERSION}. Run the same release of p3search on the owner and the cloud."
            )
        if is_phrase > 1 or not 1 + is_phrase <= words <= MAX_PHRASE_WORDS:
            raise _malformed()
        linked = [place for place in range(is_phrase * (words - 1)) if adjacent >> place & 1]
        keys_end = _FIELDS.size + KEY_BYTES * (words + len(linked))
        size = keys_end + G2_BYTES * words * is_phrase
        if len(linked) != adjacent.bit_count() or len(encoded) != size:
            raise _malformed()
        keys = [encoded[at : at + KEY_BYTES] for at in range(_FIELDS.size, keys_end, KEY_BYTES)]
        taus = encoded[keys_end:]
        try:
            kernel.check_g2(taus)
        except ValueError:
            raise _malformed() from None
        return cls(keys[:words], dict(zip(linked, keys[words:], strict=True)), taus)


def trapdoor_gen(kernel: Kernel, segments: Sequence[SegmentKeys], phrase: Phrase) -> list[Trapdoor]:
    _check(phrase)
    words = [word.encode() for word in phrase.words]
    offsets = phrase.offsets if phrase.offsets and len(words) > 1 else ()
    linked = [place for place, (at, then) in enumerate(pairwise(offsets)) if then == at + 1]
    taus = b""
    if offsets:
        taus = kernel.g2_powers(b"".join(_exponents(keys, words, offsets) for keys in segments))

    trapdoors = []
    size = G2_BYTES * len(offsets)
    for number, segment in enumerate(segments):
        keys = [segment.word_keys(word) for word in words]
        link_keys = {i: kernel.link_key(keys[i].link_seed, keys[i + 1].list_key) for i in linked}
        own_taus = taus[number * size : (number + 1) * size]
        trapdoors.append(Trapdoor([each.list_key for each in keys], link_keys, own_taus))
    return trapdoors


def _exponents(keys: SegmentKeys, words: Sequence[bytes], offsets: Sequence[int]) -> bytes:
    """τ_i = g2 ^ (ρ · x_wi · α^(−o_i))."""
    rho = dispersal_factor()
    alpha = keys.alpha()
    return pack_scalars(
        rho / (keys.word_scalar_inverse(word) * alpha.pow(Scalar(offset)))
        for word, offset in zip(words, offsets, strict=True)
    )


def _check(phrase: Phrase) -> None:
    offsets = range(len(phrase.words)) if phrase.offsets is None else phrase.offsets
    if not phrase.words or len(offsets) != len(phrase.words):
        raise InputError("A phrase needs at least one word, and one offset for each. Check it.")
    if offsets[0] != 0 or any(then <= at for at, then in pairwise(offsets)):
        raise InputError("The offsets of a phrase must rise from 0. Check them.")
    if offsets[-1] >= MAX_PHRASE_WORDS:
        raise InputError(f"A phrase holds at most {MAX_PHRASE_WORDS} words. Shorten it.")


def _malformed() -> InputError:
    return InputError("The trapdoor is malformed. Search again to get a new one from the owner.")
