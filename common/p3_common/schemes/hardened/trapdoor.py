"""TrapdoorGen, and the bytes of a trapdoor."""

import struct
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from p3_common.errors import InputError
from p3_common.kernel import Kernel
from p3_common.kernel.interface import G2_BYTES, KEY_BYTES, LONGEST_PIECE
from p3_common.schemes.hardened.keys import SegmentKeys, fresh_scalars, quotients
from p3_common.schemes.hardened.stock import Stock, g2_powers
from p3_common.text.terms import MAX_PHRASE_WORDS, Phrase

MAGIC = b"P3HT"
VERSION = 2

# Magic, version, whether it is a phrase of several words, and its runs. Their lengths follow.
_FIELDS = struct.Struct("<4sBBB")
_PiecePlan = tuple[int, int, slice, slice | None]
"""Its start and its number of words, and where its `once` and `more` keys lie."""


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


def trapdoor_gen(
    kernel: Kernel, stock: Stock, segments: Sequence[SegmentKeys], phrase: Phrase
) -> list[bytes]:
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

    taus = _taus(kernel, stock, segments, words, offsets, runs) if offsets else b""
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


def _taus(
    kernel: Kernel,
    stock: Stock,
    segments: Sequence[SegmentKeys],
    words: Sequence[bytes],
    offsets: Sequence[int],
    runs: Sequence[range],
) -> bytes:
    """τ_i = g2 ^ (ρ_i / d_i), where d_i = α^o_i / x_wi and the shares ρ_i of each run sum to ρ.

    To draw τ_i is to draw its share, so only the last of each run has to be worked out.
    """
    drawn = stock.take(len(segments) * (len(words) - len(runs)))
    heads, last_shares, last_divisors = [], [], []
    for keys in segments:
        (rho,) = fresh_scalars(1) if len(runs) > 1 else (0,)
        for run in runs:
            *divisors, last = [
                keys.word_scalar_inverse(words[i]) * keys.alpha_powers[offsets[i]] for i in run
            ]
            head, share = b"", rho
            for divisor in divisors:
                exponent, tau = drawn.pop()
                head, share = head + tau, share - exponent * divisor
            heads.append(head)
            last_shares.append(share)
            last_divisors.append(last)
    ends = g2_powers(kernel, quotients(last_shares, last_divisors))
    return b"".join(map(bytes.__add__, heads, ends))


def decode(encoded: bytes) -> list[Run]:
    """Leaves the points as bytes: most segments propose nothing, and never need them."""
    if len(encoded) < _FIELDS.size or not encoded.startswith(MAGIC):
        raise malformed()
    size, plan = _plan(encoded[: _FIELDS.size + encoded[_FIELDS.size - 1]])
    if size != len(encoded):
        raise malformed()
    return [
        Run(
            [
                Piece(start, ListKey(words, encoded[once]), more and ListKey(words, encoded[more]))
                for start, words, once, more in pieces
            ],
            encoded[taus],
        )
        for pieces, taus in plan
    ]


@lru_cache(256)
def _plan(head: bytes) -> tuple[int, list[tuple[list[_PiecePlan], slice]]]:
    """The size of a trapdoor with this head, and where the parts of each run lie."""
    _, version, is_phrase, count = _FIELDS.unpack_from(head)
    if version != VERSION:
        raise InputError(
            f"The trapdoor has format version {version}, and this release reads version "
            f"{VERSION}. Run the same release of p3search on the owner and the cloud."
        )
    at, lengths = len(head), head[_FIELDS.size :]
    words = sum(lengths)
    is_possible = words > 1 if is_phrase == 1 else is_phrase == 0 and words == count > 0
    if not is_possible or words > MAX_PHRASE_WORDS or len(lengths) != count or 0 in lengths:
        raise malformed()
    sends_more = _sends_more(is_phrase, lengths)

    def take(size: int) -> slice:
        nonlocal at
        return slice(at, at := at + size)

    def piece(place: range) -> _PiecePlan:
        size = KEY_BYTES * (2 if sends_more and len(place) == 1 else 1)
        return place.start, len(place), take(size), take(size) if sends_more else None

    runs = [list(map(piece, cover(length))) for length in lengths]
    taus = [take(G2_BYTES * length * is_phrase) for length in lengths]
    return at, list(zip(runs, taus, strict=True))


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
