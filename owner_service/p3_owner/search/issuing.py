"""The trapdoors that a reader gets from the owner."""

from collections.abc import Sequence
from functools import cached_property, partial
from typing import NamedTuple

from p3_common import evaluation
from p3_common.errors import InputError, IntegrityError, UnavailableError
from p3_common.formats import grants
from p3_common.formats.manifest import SegmentEntry
from p3_common.rpc.callers import Caller
from p3_common.text.terms import Phrase, Query
from p3_common.wire import owner_pb2 as wire
from p3_common.wire.sealed_pb2 import Grant, PhraseTrapdoors, Places
from p3_owner.collection.drafts import SMALLEST_WEIGHT
from p3_owner.collection.snapshots.views import View
from p3_owner.search import trapdoors
from p3_owner.search.asking import QueryCalls, reaches_of
from p3_owner.search.delegating import Delegation
from p3_owner.search.granting import sealed
from p3_owner.search.spelling import gaps
from p3_owner.search.spelling.expansion import Expansion, Spelt, is_exact
from p3_owner.search.spelling.lexicon import require_language
from p3_owner.search.spelling.reach import Leeway
from p3_owner.search.verifying import UNVERIFIABLE

_MOST_TRAPDOOR_BYTES = 14 << 20
"""The cloud takes a message of 16 MiB."""
STRAYS = (
    "The cloud has segments that are not part of the collection, so documents may be missing. "
    "An admin should run `p3 check`."
)

_Spellings = dict[Phrase, list[Spelt]]


class Issued(NamedTuple):
    trapdoor: bytes
    forms: dict[str, list[str]]
    """For each loose word, the other spellings that a match may have."""
    notes: list[str]
    """Why a gap was not spelt out."""


class Trapdoors(QueryCalls):
    def issue(self, caller: Caller, request: wire.TrapdoorRequest) -> wire.TrapdoorResponse:
        scheme = self._keys.keyring.scheme
        if request.verify and not scheme.verifiable:
            raise InputError(UNVERIFIABLE)
        query, language = self._parse(request), require_language(request.language)
        view, issued = self._in_newest_view(
            caller, lambda view: self._for_query(caller, view, query, language)
        )
        self._record(caller, "search", request)
        return wire.TrapdoorResponse(
            trapdoor=issued.trapdoor,
            manifest=self._collection.views.name(view),
            cloud_addresses=self._settings.cloud_for_users,
            warnings=filter(None, [STRAYS * bool(self._collection.collector.strays), view.loss]),
            forms={word: wire.Spellings(words=each) for word, each in issued.forms.items()},
            scheme=scheme.name,
            has_text_copies=not request.card_keys and view.has_text_copies,
            card_keys=self._delegation.card_keys(view) if request.card_keys else (),
            notes=issued.notes,
            gaps_spelt=bool(self._with_gaps(query)) and not issued.notes,
        )

    def for_phrases(
        self, caller: Caller, view: View, phrases: Sequence[Phrase], loose: bool, language: str
    ) -> Issued:
        """They are the grant's `any_of`, in order. Raises StaleError if the view has gone."""
        query = Query(tuple(phrases), loose=loose)
        return self._for_query(caller, view, query, require_language(language))

    @cached_property
    def _delegation(self) -> Delegation:
        return Delegation(self._keys)

    def _for_query(self, caller: Caller, view: View, query: Query, language: str) -> Issued:
        gapped, notes = self._with_gaps(query), []
        try:
            reaches = reaches_of(view) if gapped or not is_exact(query) else []
        except (IntegrityError, UnavailableError):
            if not is_exact(query):
                raise
            reaches, gapped, notes = [], [], [gaps.NO_WORD_INDEX]
        leeway, digest = Leeway.of(query, language), partial(self._keys.keyring.digest, b"dummy")
        expansion = Expansion(query, reaches, leeway, self._settings.max_spellings, digest)
        # All are spelt before any trapdoor is made, so that a refusal comes quickly.
        searched = query.as_searched()
        spelt = {phrase: expansion.spelt(phrase, len(view.segments)) for phrase in searched.phrases}
        notes += _spell_gaps(gapped, searched, spelt, expansion, view)
        grant = self._grant(searched, spelt, expansion, view)
        life = self._settings.trapdoor_seconds
        trapdoor = sealed(self._keys, grants.TRAPDOOR, grant, view.manifest, caller.id, life)
        return Issued(trapdoor, expansion.forms(), list(dict.fromkeys(notes)))

    def _with_gaps(self, query: Query) -> list[Phrase]:
        """None under the paper scheme, which stays as printed."""
        if self._keys.keyring.scheme.name == "paper":
            return []
        return list(filter(gaps.widest_gap, dict.fromkeys(query.as_searched().phrases)))

    def _grant(self, query: Query, spelt: _Spellings, expansion: Expansion, view: View) -> Grant:
        keyring = self._keys.keyring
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


def _spell_gaps(
    gapped: Sequence[Phrase], query: Query, spelt: _Spellings, expansion: Expansion, view: View
) -> list[str]:
    """Puts whole phrases in `spelt` where they fit in one search. Says why of the others."""
    sizes = None if view.folders.restricted else [entry.index_size for entry in view.segments]
    notes = []
    for phrase in gapped:
        if gaps.widest_gap(phrase) > 1:
            notes.append(gaps.ADJACENT)
            continue
        whole = expansion.with_gaps_spelt(phrase, sizes)
        if whole is not None and _fits(query, spelt | {phrase: whole}):
            spelt[phrase] = whole
        else:
            notes.append(gaps.TOO_MANY)
    return notes


def _fits(query: Query, spelt: _Spellings) -> bool:
    return sum(trapdoors.most_bytes(spelt[each]) for each in query.phrases) <= _MOST_TRAPDOOR_BYTES
