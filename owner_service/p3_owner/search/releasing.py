"""The document keys and tickets that a reader gets from the owner."""

from collections.abc import Sequence
from itertools import groupby, islice

from p3_common.errors import InputError, IntegrityError, LimitError, NotFoundError
from p3_common.formats import grants
from p3_common.formats.manifest import Manifest
from p3_common.rpc.callers import Caller
from p3_common.rpc.limits import KEYS_AT_ONCE, over_limit
from p3_common.wire import owner_pb2 as wire
from p3_common.wire.sealed_pb2 import Grant, Places
from p3_owner.access.audit.log import reading
from p3_owner.access.folders import Folders
from p3_owner.collection import names
from p3_owner.collection.snapshots.segment import Segment
from p3_owner.collection.versions.lookup import Versions
from p3_owner.collection.versions.rows import Version
from p3_owner.parts import Parts
from p3_owner.search.granting import sealed

_STREAM_PAGE = 2000


class KeyRelease:
    def __init__(self, parts: Parts) -> None:
        self._collection = parts.collection
        self._keys = parts.keys
        self._users = parts.users
        self._audit = parts.audit
        self._settings = parts.settings

    def release(self, caller: Caller, request: wire.KeysRequest) -> wire.KeysResponse:
        count = sum(len(wanted.numbers) for wanted in request.documents)
        if count > KEYS_AT_ONCE:
            raise over_limit(KEYS_AT_ONCE, "documents")
        if len({(d.segment, n) for d in request.documents for n in d.numbers}) < count:
            raise InputError("The request names a document twice. Name each once.")
        view = self._collection.views.recall(caller, request.manifest)
        keyring = self._keys.keyring
        response = wire.KeysResponse()
        places = []
        for wanted in request.documents:
            if (numbers := view.numbers(wanted.segment, list(wanted.numbers))) is None:
                raise IntegrityError(
                    "The cloud returned a document that is not in the collection. Run `p3 check`."
                )
            keys = keyring.keys_of(view.manifest.by_id[wanted.segment])
            response.card_keys.extend(map(keys.card, numbers))
            if request.contents:
                segment = view.snapshot.segments[wanted.segment]
                places.append(self._places(segment, numbers, request.texts, response))
        if request.contents:
            read = [view.snapshot.name_at(each.segment, n) for each in places for n in each.numbers]
            self._audit.record_all((caller.name, reading(request.purpose), name) for name in read)
            response.ticket = self._ticket(places, view.manifest, caller)
        return response

    def locate(self, caller: Caller, request: wire.LocateRequest) -> wire.LocateResponse:
        names.require_valid(request.name)
        self._collection.mend()
        snapshot, folders = self._collection.snapshot(), self._users.folders(caller)
        rows = snapshot.rows(self._located(snapshot.versions, request, folders))
        manifest = snapshot.manifest
        in_records = bool(rows) and names.shown(rows[0].about.name) != request.name
        goes_on = len(rows) > _STREAM_PAGE and in_records
        if goes_on:
            if not request.HasField("after"):
                raise LimitError("This stream is too long for this client. Upgrade p3search.")
            del rows[_STREAM_PAGE:]
        response = wire.LocateResponse(
            digest=rows[0].about.digest if rows else b"",
            cloud_addresses=self._settings.cloud_for_users,
            next=rows[-1].about.name if goes_on else "",
            records=in_records and not rows[0].about.append_key,
        )
        places = []
        for segment, group in groupby(rows, lambda row: row.segment):
            numbers = [row.number for row in group]
            places.append(
                self._places(snapshot.segments[segment], numbers, request.texts, response)
            )
        self._audit.record(caller.name, reading(request.purpose), request.name)
        response.ticket = self._ticket(places, manifest, caller)
        return response

    def locate_all(self, caller: Caller, request: wire.LocateRequest) -> wire.LocateResponse:
        self._collection.mend()
        snapshot, folders = self._collection.snapshot(), self._users.folders(caller)
        found = map(snapshot.versions.find, {n for n in request.names if not names.is_part(n)})
        rows = snapshot.rows([each for each in found if each and folders.holds(each.about.file)])
        # In the cloud's own order, which hides that of the names.
        rows.sort(key=lambda row: (row.segment, row.number))
        response = wire.LocateResponse(
            names=[row.about.name for row in rows], cloud_addresses=self._settings.cloud_for_users
        )
        places = [
            self._places(snapshot.segments[segment], [r.number for r in own], False, response)
            for segment, own in groupby(rows, lambda row: row.segment)
        ]
        self._audit.record_all((caller.name, reading(request.purpose), n) for n in response.names)
        response.ticket = self._ticket(places, snapshot.manifest, caller)
        return response

    def _located(
        self, versions: Versions, request: wire.LocateRequest, folders: Folders
    ) -> list[Version]:
        name, after = request.name, request.after
        own = versions.find(name)
        if own and folders.holds(own.about.file) and not after:
            return [own]
        if folders.holds(name):
            if versions.is_stream(name):
                return list(islice(versions.in_file(name, after), _STREAM_PAGE + 1))
            if not after and (parts := names.whole_version(versions.parts(name))):
                return list(filter(None, map(versions.find, parts)))
            if request.joins_records and (
                records := versions.page_of_records(name, after, _STREAM_PAGE + 1)
            ):
                return records
            if not after and versions.last_in_file(name):
                raise NotFoundError(
                    f"{name} is not stored whole: a record was removed, or its add was "
                    "interrupted. Get its records by name, or add it again."
                )
        raise NotFoundError(f"There is no document named {name}. See `p3 ls`.")

    def _places(
        self,
        segment: Segment,
        numbers: list[int],
        texts: bool,
        response: wire.KeysResponse | wire.LocateResponse,
    ) -> Places:
        """For a ticket. The keys to what it names go into the response."""
        keys = self._keys.keyring.keys_of(segment.entry)
        copies = segment.text_copies(numbers) if texts else {}
        response.content_keys.extend(
            keys.text_copy(n) if n in copies else keys.content(n) for n in numbers
        )
        return Places(segment=segment.entry.id, numbers=numbers, text_copies=copies)

    def _ticket(self, places: Sequence[Places], manifest: Manifest, caller: Caller) -> bytes:
        life = self._settings.trapdoor_seconds
        return sealed(self._keys, grants.TICKET, Grant(places=places), manifest, caller.id, life)
