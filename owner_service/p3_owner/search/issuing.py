"""What a reader gets from the owner: trapdoors, tickets and document keys."""

import json
from collections import defaultdict

from p3_common.errors import IntegrityError, NotFoundError
from p3_common.formats import grants
from p3_common.formats.framing import Format
from p3_common.formats.manifest import Manifest
from p3_common.rpc.callers import Caller
from p3_common.text import queries
from p3_common.text.terms import Phrase
from p3_common.wire import owner_pb2 as wire
from p3_common.wire.sealed_pb2 import Grant, PhraseTrapdoors
from p3_owner.access.audit import Audit
from p3_owner.collection import names
from p3_owner.collection.catalog import Row
from p3_owner.collection.commits import Collection
from p3_owner.settings import Settings


class Reading:
    def __init__(self, collection: Collection, audit: Audit, settings: Settings) -> None:
        self._collection = collection
        self._audit = audit
        self._settings = settings

    def trapdoor(self, caller: Caller, request: wire.TrapdoorRequest) -> wire.TrapdoorResponse:
        more = {
            "and_": list(request.and_phrases),
            "or_": list(request.or_phrases),
            "not_": list(request.not_phrases),
        }
        query = queries.parse(
            request.phrase, words=request.words, max_phrases=self._settings.max_phrases, **more
        )
        manifest = self._collection.current()
        grant = Grant(
            any_of=[self._trapdoors(manifest, phrase) for phrase in query.any_of],
            all_of=[self._trapdoors(manifest, phrase) for phrase in query.all_of],
            none_of=[self._trapdoors(manifest, phrase) for phrase in query.none_of],
        )
        detail = ""
        if self._settings.audit_phrases:
            asked = {"phrase": request.phrase, "words": request.words, **more}
            detail = json.dumps(
                {k.rstrip("_"): v for k, v in asked.items() if v}, ensure_ascii=False
            )
        self._audit.record(caller.name, "search", detail)
        return wire.TrapdoorResponse(
            trapdoor=self._seal(grants.TRAPDOOR, grant, manifest, caller),
            manifest=manifest.number,
            cloud_addresses=self._settings.cloud_for_users,
        )

    def keys(self, caller: Caller, request: wire.KeysRequest) -> wire.KeysResponse:
        self._collection.current()
        manifest = self._collection.history.get(request.manifest)
        keyring = self._collection.keys.keyring
        response = wire.KeysResponse()
        read = []
        for wanted in request.documents:
            entry = manifest.by_id.get(wanted.segment)
            if entry is None or not all(map(entry.is_live, wanted.numbers)):
                raise IntegrityError(
                    "The cloud returned a document that is not in the collection. Run `p3 check`."
                )
            keys = keyring.document_keys(entry.epoch, entry.id)
            response.card_keys.extend(map(keys.card, wanted.numbers))
            if request.contents:
                read += [self._name_at(entry.id, number) for number in wanted.numbers]
                response.content_keys.extend(map(keys.content, wanted.numbers))
        if request.contents:
            self._audit.record_all((caller.name, "read", name) for name in read)
            places = (
                wire.Documents(segment=d.segment, numbers=d.numbers) for d in request.documents
            )
            response.ticket = self._seal(grants.TICKET, Grant(documents=places), manifest, caller)
        return response

    def locate(self, caller: Caller, name: str) -> wire.LocateResponse:
        names.require_valid(name)
        self._collection.current()
        # The catalog and the manifest change together, under this lock.
        with self._collection.catalog.database.lock:
            manifest = self._collection.last_written
            rows = self._rows(name)
        keyring = self._collection.keys.keyring
        content_keys = [
            keyring.document_keys(manifest.by_id[row.segment].epoch, row.segment).content(
                row.number
            )
            for row in rows
        ]
        places = (wire.Documents(segment=row.segment, numbers=[row.number]) for row in rows)
        self._audit.record(caller.name, "read", name)
        return wire.LocateResponse(
            content_keys=content_keys,
            digest=rows[0].about.digest,
            ticket=self._seal(grants.TICKET, Grant(documents=places), manifest, caller),
            cloud_addresses=self._settings.cloud_for_users,
        )

    def _name_at(self, segment: bytes, number: int) -> str:
        row = self._collection.catalog.at(segment, number)
        history = self._collection.history
        return row.about.shown_name if row else history.name_that_was_at(segment, number)

    def _rows(self, name: str) -> list[Row]:
        catalog = self._collection.catalog
        if row := catalog.find(name):
            return [row]
        if parts := names.whole_version(catalog.names_from(names.parts_prefix(name))):
            return list(filter(None, map(catalog.find, parts)))
        if next(catalog.names_in_file(name), None):
            raise NotFoundError(
                f"{name} is not stored whole: a record was removed, or its add was interrupted. "
                "Get its records by name, or add it again."
            )
        raise NotFoundError(f"There is no document named {name}. See `p3 ls`.")

    def _trapdoors(self, manifest: Manifest, phrase: Phrase) -> PhraseTrapdoors:
        keyring = self._collection.keys.keyring
        by_epoch = defaultdict(list)
        for entry in manifest.segments:
            by_epoch[entry.epoch].append(entry.id)
        made: dict[bytes, bytes] = {}
        for epoch, ids in by_epoch.items():
            trapdoors = keyring.scheme.trapdoor_gen(keyring.master(epoch), ids, phrase)
            made.update(zip(ids, trapdoors, strict=True))
        return PhraseTrapdoors(segments=[made[entry.id] for entry in manifest.segments])

    def _seal(self, kind: Format, grant: Grant, manifest: Manifest, caller: Caller) -> bytes:
        grant.manifest, grant.manifest_digest = manifest.number, manifest.digest
        grant_key = self._collection.keys.keyring.grant_key
        return grant_key.seal(kind, grant, caller.id, self._settings.trapdoor_seconds)
