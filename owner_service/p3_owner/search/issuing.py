"""The trapdoors that a reader gets from the owner."""

import json
from collections import defaultdict
from collections.abc import Sequence

from p3_common import evaluation
from p3_common.formats import grants
from p3_common.formats.manifest import SegmentEntry
from p3_common.rpc.callers import Caller
from p3_common.text import queries
from p3_common.text.terms import Phrase
from p3_common.wire import owner_pb2 as wire
from p3_common.wire.sealed_pb2 import Grant, PhraseTrapdoors, Places
from p3_owner.access.audit import Audit
from p3_owner.collection.commits import Collection
from p3_owner.collection.drafts import SMALLEST_WEIGHT
from p3_owner.collection.views import View, Views
from p3_owner.search.granting import sealed
from p3_owner.settings import Settings

STRAYS = (
    "The cloud has segments that are not part of the collection, so documents may be missing. "
    "An admin should run `p3 check`."
)


class Trapdoors:
    def __init__(
        self, collection: Collection, views: Views, audit: Audit, settings: Settings
    ) -> None:
        self._collection = collection
        self._views = views
        self._audit = audit
        self._settings = settings

    def issue(self, caller: Caller, request: wire.TrapdoorRequest) -> wire.TrapdoorResponse:
        more = {
            "and_": list(request.and_phrases),
            "or_": list(request.or_phrases),
            "not_": list(request.not_phrases),
        }
        query = queries.parse(
            request.phrase, words=request.words, max_phrases=self._settings.max_phrases, **more
        )
        view = self._views.current(caller)
        grant = Grant(
            any_of=[self._trapdoors(view.segments, phrase) for phrase in query.any_of],
            all_of=[self._trapdoors(view.segments, phrase) for phrase in query.all_of],
            none_of=[self._trapdoors(view.segments, phrase) for phrase in query.none_of],
            places=[self._places(view, entry) for entry in view.segments],
            restricted=view.folders.restricted,
        )
        detail = ""
        if self._settings.audit_phrases:
            asked = {"phrase": request.phrase, "words": request.words, **more}
            detail = json.dumps(
                {k.rstrip("_"): v for k, v in asked.items() if v}, ensure_ascii=False
            )
        self._audit.record(caller.name, "search", detail)
        life = self._settings.trapdoor_seconds
        return wire.TrapdoorResponse(
            trapdoor=sealed(
                self._collection, grants.TRAPDOOR, grant, view.manifest, caller.id, life
            ),
            manifest=self._views.name(caller, view),
            cloud_addresses=self._settings.cloud_for_users,
            warnings=[STRAYS] if self._collection.strays else [],
        )

    def _places(self, view: View, entry: SegmentEntry) -> Places:
        if not view.folders.restricted:
            return Places(segment=entry.id)
        most_documents = self._settings.segment_words // SMALLEST_WEIGHT + 1
        return evaluation.places_of(entry.id, view.mask(entry), most_documents // 8 + 1)

    def _trapdoors(self, segments: Sequence[SegmentEntry], phrase: Phrase) -> PhraseTrapdoors:
        keyring = self._collection.keys.keyring
        by_epoch = defaultdict(list)
        for entry in segments:
            by_epoch[entry.epoch].append(entry.id)
        made: dict[bytes, bytes] = {}
        for epoch, ids in by_epoch.items():
            trapdoors = keyring.scheme.trapdoor_gen(keyring.master(epoch), ids, phrase)
            made.update(zip(ids, trapdoors, strict=True))
        return PhraseTrapdoors(segments=[made[entry.id] for entry in segments])
