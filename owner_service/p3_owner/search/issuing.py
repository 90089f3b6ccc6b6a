"""The trapdoors that a reader gets from the owner."""

from functools import cached_property, partial

from p3_common import evaluation
from p3_common.errors import InputError
from p3_common.formats import grants
from p3_common.formats.manifest import SegmentEntry
from p3_common.rpc.callers import Caller
from p3_common.text.terms import Phrase, Query
from p3_common.wire import owner_pb2 as wire
from p3_common.wire.sealed_pb2 import Grant, PhraseTrapdoors, Places
from p3_owner.collection.drafts import SMALLEST_WEIGHT
from p3_owner.collection.snapshots.views import View
from p3_owner.search import trapdoors
from p3_owner.search.asking import QueryCalls
from p3_owner.search.delegating import Delegation
from p3_owner.search.granting import sealed
from p3_owner.search.spelling.expansion import Expansion, is_exact
from p3_owner.search.spelling.lexicon import require_language
from p3_owner.search.spelling.reach import Leeway
from p3_owner.search.verifying import UNVERIFIABLE

_MOST_TRAPDOOR_BYTES = 14 << 20
"""The cloud takes a message of 16 MiB."""
STRAYS = (
    "The cloud has segments that are not part of the collection, so documents may be missing. "
    "An admin should run `p3 check`."
)


class Trapdoors(QueryCalls):
    def issue(self, caller: Caller, request: wire.TrapdoorRequest) -> wire.TrapdoorResponse:
        keyring = self._keys.keyring
        if request.verify and not keyring.scheme.verifiable:
            raise InputError(UNVERIFIABLE)
        query = self._parse(request)
        leeway = Leeway.of(query, require_language(request.language))
        view, reaches = (
            (self._collection.view(caller), [])
            if is_exact(query)
            else self._view_with_reaches(caller)
        )
        most = self._settings.max_spellings
        expansion = Expansion(query, reaches, leeway, most, partial(keyring.digest, b"dummy"))
        grant = self._grant(query.as_searched(), expansion, view)
        self._record(caller, "search", request)
        life = self._settings.trapdoor_seconds
        return wire.TrapdoorResponse(
            trapdoor=sealed(self._keys, grants.TRAPDOOR, grant, view.manifest, caller.id, life),
            manifest=self._collection.views.name(view),
            cloud_addresses=self._settings.cloud_for_users,
            warnings=[STRAYS] if self._collection.collector.strays else [],
            forms={word: wire.Spellings(words=each) for word, each in expansion.forms().items()},
            scheme=keyring.scheme.name,
            card_keys=self._delegation.card_keys(view) if request.card_keys else (),
        )

    @cached_property
    def _delegation(self) -> Delegation:
        return Delegation(self._keys)

    def _grant(self, query: Query, expansion: Expansion, view: View) -> Grant:
        keyring = self._keys.keyring
        # All are spelt before any trapdoor is made, so that a refusal comes quickly.
        spelt = {phrase: expansion.spelt(phrase, len(view.segments)) for phrase in query.phrases}
        room = _MOST_TRAPDOOR_BYTES

        def spend(size: int) -> None:
            nonlocal room
            if (room := room - size) < 0:
                raise expansion.too_broad("needs more trapdoors than one search can carry")

        def of(phrases: tuple[Phrase, ...]) -> list[PhraseTrapdoors]:
            return [trapdoors.of_phrase(keyring, view.segments, spelt[p], spend) for p in phrases]

        return Grant(
            any_of=of(query.any_of),
            all_of=of(query.all_of),
            none_of=of(query.none_of),
            places=[self._places(view, entry) for entry in view.segments],
            restricted=view.folders.restricted,
        )

    def _places(self, view: View, entry: SegmentEntry) -> Places:
        if not view.folders.restricted:
            return Places(segment=entry.id)
        most_documents = self._settings.segment_words // SMALLEST_WEIGHT + 1
        return evaluation.places_of(entry.id, view.mask(entry), most_documents // 8 + 1)
