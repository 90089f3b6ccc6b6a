"""One trapdoor for a flat list of phrases, whose matches the cloud reports apart."""

from collections.abc import Mapping

from p3_common import evaluation
from p3_common.formats import grants
from p3_common.query.tree import Ordered
from p3_common.rpc.callers import Caller
from p3_common.text.packed_words import FIELD_BREAK
from p3_common.text.terms import Phrase
from p3_common.wire.sealed_pb2 import PhraseTrapdoors
from p3_owner.collection.snapshots.views import View
from p3_owner.keys.keyring import Keyring
from p3_owner.search.finding.leaves.settling import Sought
from p3_owner.search.issuing import Trapdoors


def trapdoor_for(
    sought: Mapping[Sought, list[Phrase]],
    language: str,
    view: View,
    caller: Caller,
    trapdoors: Trapdoors,
    keyring: Keyring,
) -> tuple[bytes, list[str]]:
    """With notes on how it was made. The spellings of a date or a number become one phrase."""
    made: dict[Sought, PhraseTrapdoors] = {}
    notes: list[str] = []
    for loose in dict.fromkeys(map(_is_loose, sought)):
        own = {leaf: _padded(sought[leaf], keyring) for leaf in sought if _is_loose(leaf) == loose}
        flat = [phrase for phrases in own.values() for phrase in phrases]
        issued = trapdoors.for_phrases(caller, view, flat, loose, language)
        if len(flat) == len(own) == len(sought):
            return issued.trapdoor, issued.notes
        grant = keyring.grant_key.open(grants.TRAPDOOR, issued.trapdoor, caller.id, grace=60)
        rest = iter(grant.any_of)
        for leaf, phrases in own.items():
            made[leaf] = evaluation.either([next(rest) for _ in phrases], len(grant.places))
        notes += issued.notes
    del grant.any_of[:]
    grant.any_of.extend(map(made.__getitem__, sought))
    life = grant.expires - grant.issued
    return keyring.grant_key.seal(grants.TRAPDOOR, grant, caller.id, life), notes


def _is_loose(leaf: Sought) -> bool:
    return isinstance(leaf, Ordered) and leaf.loose


def _padded(phrases: list[Phrase], keyring: Keyring) -> list[Phrase]:
    """To a power of two, in a keyed order, with dummies that match nothing."""
    if len(phrases) == 1:
        return phrases

    def digest(phrase: Phrase) -> bytes:
        return keyring.digest(b"dummy", " ".join(phrase.words).encode())

    missing = (1 << (len(phrases) - 1).bit_length()) - len(phrases)
    dummies = [
        Phrase((*each.words[:-1], FIELD_BREAK + digest(each).hex()), each.offsets)
        for each in phrases[:missing]
    ]
    return sorted([*phrases, *dummies], key=digest)
