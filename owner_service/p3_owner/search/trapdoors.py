"""The scheme's trapdoors for a phrase, as a grant carries them."""

from collections import defaultdict
from collections.abc import Callable, Sequence

from p3_common.formats.manifest import SegmentEntry
from p3_common.kernel.interface import G2_BYTES, KEY_BYTES
from p3_common.text.terms import Phrase
from p3_common.wire.sealed_pb2 import PhraseTrapdoors
from p3_owner.keys.keyring import Keyring
from p3_owner.search.spelling.expansion import Spelt
from p3_owner.search.spelling.gaps import widest_gap

_HEAD_BYTES = 16


def most_bytes(spelt: Sequence[Spelt]) -> int:
    """At least what a phrase's trapdoors take under the hardened scheme, before they are made."""
    phrases = (phrase for clauses in spelt for clause in clauses for phrase in clause)
    return sum(
        _HEAD_BYTES + len(each.words) * (G2_BYTES + KEY_BYTES * (5 if widest_gap(each) else 1))
        for each in phrases
    )


def of_phrase(
    keyring: Keyring,
    segments: Sequence[SegmentEntry],
    spelt: Sequence[Spelt],
    spend: Callable[[int], None],
) -> PhraseTrapdoors:
    """`spelt` has the phrase for each segment. `spend` is told of the bytes as they are made."""
    wanted = [
        (entry, phrase)
        for entry, clauses in zip(segments, spelt, strict=True)
        for clause in clauses
        for phrase in clause
    ]
    # A scheme makes one phrase's trapdoors for many segments faster than one at a time.
    batches: dict[tuple[int, Phrase], list[int]] = defaultdict(list)
    for place, (entry, phrase) in enumerate(wanted):
        batches[entry.epoch, phrase].append(place)
    made = [b""] * len(wanted)
    for (epoch, phrase), places in batches.items():
        ids = [wanted[place][0].id for place in places]
        trapdoors = keyring.scheme.trapdoor_gen(keyring.master(epoch), ids, phrase)
        spend(sum(map(len, trapdoors)))
        for place, trapdoor in zip(places, trapdoors, strict=True):
            made[place] = trapdoor
    widths = [len(clause) for clauses in spelt for clause in clauses]
    return PhraseTrapdoors(segments=made, spellings=widths if len(made) > len(segments) else ())
