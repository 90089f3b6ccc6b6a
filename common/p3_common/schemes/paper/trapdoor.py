"""TrapdoorGen, and the bytes of T = ({Y}, C, ψ).

    version, the number of words, the number of ciphertexts     one byte each
    Y for each word
    if it is a phrase:  for each step between two words, which ciphertext holds its interval
                        the ciphertexts, then ψ

A phrase without `*` has the single ciphertext C = E(1). A conjunctive search has none.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from p3_common.errors import InputError
from p3_common.schemes.paper.curve import Group, Point
from p3_common.schemes.paper.keys import Keys
from p3_common.schemes.paper.knn import LANES, PRIME, Identifiers, enc_keyword_for_trapdoor, pi
from p3_common.text.terms import MAX_PHRASE_WORDS, Phrase

VERSION = 1
_HEADER_SIZE = 3


@dataclass(frozen=True, repr=False)
class Trapdoor:
    keywords: Identifiers
    steps: tuple[int, ...] = ()
    intervals: tuple[Point, ...] = ()
    psi: Point | None = None

    def to_bytes(self, group: Group) -> bytes:
        points = (*self.intervals, self.psi) if self.psi else ()
        header = bytes([VERSION, len(self.keywords), len(self.intervals)])
        parts = (header, self.keywords.tobytes(), bytes(self.steps), *map(group.encode, points))
        return b"".join(parts)

    @classmethod
    def parse(
        cls, data: bytes, group: Group, d: int, checkpoint: Callable[[], None] = lambda: None
    ) -> "Trapdoor":
        if len(data) < _HEADER_SIZE:
            raise _malformed("is too short")
        version, words, intervals = data[:_HEADER_SIZE]
        if version != VERSION:
            raise _malformed(f"has the unknown format version {version}")
        steps_at = _HEADER_SIZE + words * LANES * 2 * d * 4
        points_at = steps_at + (words - 1 if intervals else 0)
        end = points_at + (intervals + 1 if intervals else 0) * group.point_size
        if not intervals < words <= MAX_PHRASE_WORDS or len(data) != end:
            raise _malformed("has the wrong length for this index")
        keywords = np.frombuffer(data[_HEADER_SIZE:steps_at], "<u4").reshape(words, LANES, 2 * d)
        steps = tuple(data[steps_at:points_at])
        # A Y of zeros would match every list.
        if keywords.max() >= PRIME or not keywords.any(axis=-1).all():
            raise _malformed("holds an impossible keyword identifier")
        if set(steps) != set(range(intervals)):
            raise _malformed("has steps that do not fit its intervals")
        points = []
        for at in range(points_at, end, group.point_size):
            checkpoint()
            points.append(_element(group, data[at : at + group.point_size]))
        return cls(keywords, steps, tuple(points[:-1]), points[-1] if points else None)


def trapdoor_gen(keys: Keys, phrase: Phrase) -> Trapdoor:
    if not 0 < len(phrase.words) <= MAX_PHRASE_WORDS:
        raise InputError(f"Give a phrase of 1 to {MAX_PHRASE_WORDS} words.")
    images = pi(keys.prf_key, [word.encode() for word in phrase.words])
    keywords = enc_keyword_for_trapdoor(keys.knn, images)
    if phrase.offsets is None or len(phrase.words) == 1:
        return Trapdoor(keywords)
    gaps = [after - before for before, after in pairwise(phrase.offsets)]
    distinct = list(dict.fromkeys(gaps))
    return Trapdoor(
        keywords,
        steps=tuple(map(distinct.index, gaps)),
        intervals=tuple(map(keys.bgn.encrypt, distinct)),
        psi=keys.bgn.dispersal_factor(),
    )


def _element(group: Group, encoded: bytes) -> Point:
    try:
        point = group.decode(encoded)
    except ValueError:
        raise _malformed("holds a point that is off the curve") from None
    if not group.contains(point):
        raise _malformed("holds a point that is outside the group")
    return point


def _malformed(fault: str) -> InputError:
    return InputError(f"The trapdoor {fault}. Ask the owner for a new one.")
