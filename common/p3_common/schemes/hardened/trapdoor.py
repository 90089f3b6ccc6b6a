"""TrapdoorGen, and the bytes of a trapdoor."""

import struct
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

from py_arkworks_bls12381 import Scalar

from p3_common.errors import InputError
from p3_common.kernel import Kernel
from p3_common.kernel.interface import G2_BYTES, KEY_BYTES, LONGEST_PIECE
from p3_common.schemes.hardened.keys import SegmentKeys, fresh_scalar, pack_scalars
from p3_common.text.terms import MAX_PHRASE_WORDS, Phrase

MAGIC = b"P3HT"
VERSION = 2

# Magic, version, whether it is a phrase of several words, and its runs. Their lengths follow.
_FIELDS = struct.Struct("<4sBBB")


class ListKey(NamedTuple):
    words: int
    """The length of its piece, which names its table."""
    keys: bytes
    """The list's key and, for a single word beside a gap, the key of its slots."""

    def __repr__(self) -> str:
        return "ListKey()"


class Piece(NamedTuple):
    start: int
    """The place of its first word in its run."""
    once: ListKey
    more: ListKey | None


class Run(NamedTuple):
    """Adjacent words of a phrase, or one word of a search that takes them in any order."""

    pieces: list[Piece]
    taus: bytes
    """τ_i for each word, unless the lists alone give the answer."""


def cover(length: int) -> list[range]:
    """The fewest pieces that cover a run, each overlapping the one before."""
    last = max(length - LONGEST_PIECE, 0)
    starts = [*range(0, last, LONGEST_PIECE - 1), last]
    return [range(start, min(start + LONGEST_PIECE, length)) for start in starts]


def trapdoor_gen(kernel: Kernel, segments: Sequence[SegmentKeys], phrase: Phrase) -> list[bytes]:
    """A trapdoor tells where the gaps are, but not how wide."""
    _check(phrase)
    words = [word.encode() for word in phrase.words]
    offsets = phrase.offsets if phrase.offsets and len(words) > 1 else ()
    cuts = [i for i in range(1, len(words)) if not offsets or offsets[i] > offsets[i - 1] + 1]
    runs = [range(start, end) for start, end in pairwise([0, *cuts, len(words)])]
    lengths = bytes(map(len, runs))
    head = _FIELDS.pack(MAGIC, VERSION, bool(offsets), len(runs)) + lengths
    sends_more = _sends_more(bool(offsets), lengths)
    pieces = [run[each.start : each.stop] for run in runs for each in cover(len(run))]

    taus = b""
    if offsets:
        exponents = (each for keys in segments for each in _exponents(keys, words, offsets, runs))
        taus = kernel.g2_powers(pack_scalars(exponents))
    size = G2_BYTES * len(offsets)

    trapdoors = []
    for number, segment in enumerate(segments):
        tokens = [segment.tokens(word) for word in words]
        parts = [head]
        for piece in pieces:
            own = b"".join(tokens[piece.start : piece.stop])
            keys = kernel.piece_keys(segment.piece_secret, own)
            if not sends_more:
                parts.append(keys[:KEY_BYTES])
            elif len(piece) > 1:
                parts.append(keys[: 2 * KEY_BYTES])
            else:
                parts += (keys[KEY_BYTES * i : KEY_BYTES * (i + 1)] for i in (0, 2, 1, 3))
        trapdoors.append(b"".join([*parts, taus[number * size : (number + 1) * size]]))
    return trapdoors


def _exponents(
    keys: SegmentKeys, words: Sequence[bytes], offsets: Sequence[int], runs: Sequence[range]
) -> Iterator[Scalar]:
    """τ_i = g2 ^ (ρ_i · x_wi · α^(−o_i)), where the shares ρ_i of each run sum to ρ."""
    rho = fresh_scalar() if len(runs) > 1 else Scalar(0)
    for run in runs:
        shares = [fresh_scalar() for _ in run[1:]]
        shares.append(rho - sum(shares, Scalar(0)))
        for i, share in zip(run, shares, strict=True):
            yield share / (keys.word_scalar_inverse(words[i]) * keys.alpha.pow(Scalar(offsets[i])))


def decode(encoded: bytes) -> list[Run]:
    """Leaves the points as bytes: most segments propose nothing, and never need them."""
    if len(encoded) < _FIELDS.size or not encoded.startswith(MAGIC):
        raise malformed()
    _, version, is_phrase, count = _FIELDS.unpack_from(encoded)
    if version != VERSION:
        raise InputError(
            f"The trapdoor has format version {version}, and this release reads version "
            f"{VERSION}. Run the same release of p3search on the owner and the cloud."
        )
    at = _FIELDS.size + count
    lengths = encoded[_FIELDS.size : at]
    words = sum(lengths)
    is_possible = words > 1 if is_phrase == 1 else is_phrase == 0 and words == count > 0
    if not is_possible or words > MAX_PHRASE_WORDS or len(lengths) != count or 0 in lengths:
        raise malformed()
    sends_more = _sends_more(is_phrase, lengths)

    def list_key(length: int) -> ListKey:
        nonlocal at
        start, at = at, at + KEY_BYTES * (2 if sends_more and length == 1 else 1)
        return ListKey(length, encoded[start:at])

    runs = [
        [
            Piece(each.start, list_key(len(each)), list_key(len(each)) if sends_more else None)
            for each in cover(length)
        ]
        for length in lengths
    ]
    bounds = list(accumulate((G2_BYTES * length * is_phrase for length in lengths), initial=at))
    if bounds[-1] != len(encoded):
        raise malformed()
    return [Run(pieces, encoded[bounds[i] : bounds[i + 1]]) for i, pieces in enumerate(runs)]


def _sends_more(is_phrase: bool, lengths: bytes) -> bool:
    """Only a phrase that is not one whole piece needs every occurrence of its pieces."""
    return is_phrase and (len(lengths) > 1 or lengths[0] > LONGEST_PIECE)


def _check(phrase: Phrase) -> None:
    offsets = range(len(phrase.words)) if phrase.offsets is None else phrase.offsets
    if not phrase.words or len(offsets) != len(phrase.words):
        raise InputError("A phrase needs at least one word, and one offset for each. Check it.")
    if offsets[0] != 0 or any(then <= at for at, then in pairwise(offsets)):
        raise InputError("The offsets of a phrase must rise from 0. Check them.")
    if offsets[-1] >= MAX_PHRASE_WORDS:
        raise InputError(f"A phrase holds at most {MAX_PHRASE_WORDS} words. Shorten it.")


def malformed() -> InputError:
    return InputError("The trapdoor is malformed. Search again to get a new one from the owner.")
