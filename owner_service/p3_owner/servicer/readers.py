"""Searching, fetching and listing."""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial

from p3_common.errors import StaleError
from p3_common.rpc.callers import caller_of
from p3_common.schemes.base import Work
from p3_common.wire import owner_pb2 as wire
from p3_owner.intake.options import Intake
from p3_owner.search.issuing import Trapdoors
from p3_owner.search.releasing import KeyRelease
from p3_owner.search.suggesting import Suggestions
from p3_owner.search.verifying import Verifier
from p3_owner.servicer.base import Calls, Context, require_wanted
from p3_owner.upkeep.merging import Merger
from p3_owner.upkeep.upgrade import Upgrade

_RETRIES = 4


class ReaderCalls(Calls):
    def __init__(self, intake: Intake, merger: Merger, upgrade: Upgrade) -> None:
        super().__init__(intake, merger, upgrade)
        self._trapdoors = Trapdoors(intake)
        self._suggestions = Suggestions(intake)
        self._keys = KeyRelease(intake)
        self._verifier = Verifier(intake)

    def IssueTrapdoor(
        self, request: wire.TrapdoorRequest, context: Context
    ) -> wire.TrapdoorResponse:
        self._upgrade.require_searchable()
        return self._trapdoors.issue(caller_of(context), request)

    def Suggest(self, request: wire.TrapdoorRequest, context: Context) -> wire.SuggestResponse:
        self._upgrade.require_searchable()
        return self._suggestions.suggest(caller_of(context), request)

    def ReleaseKeys(self, request: wire.KeysRequest, context: Context) -> wire.KeysResponse:
        return self._keys.release(caller_of(context), request)

    def Verify(self, request: wire.VerifyRequest, context: Context) -> wire.VerifyResponse:
        self._verifier.verify(caller_of(context), request, Work(partial(require_wanted, context)))
        return wire.VerifyResponse()

    def Locate(self, request: wire.LocateRequest, context: Context) -> wire.LocateResponse:
        if request.names:
            return self._keys.locate_all(caller_of(context), request)
        request.name = self._spellings(context).of_name(request.name)
        return self._keys.locate(caller_of(context), request)

    def List(self, request: wire.ListRequest, context: Context) -> Iterator[wire.ListResponse]:
        self._collection.snapshot()
        self._record(context, "list")
        listing = self._collection.versions.listing
        scope = self._users.folders(caller_of(context)), request.prefix
        if request.by_file:
            files = (listing.children if request.shallow else listing.files)(*scope)
            wanted = (f for f in files if not (request.unsearchable and (f.searchable or f.folder)))
            for entries in self._pages(wanted, context):
                yield wire.ListResponse(entries=entries)
            return
        documents = listing.documents(*scope, unsearchable=request.unsearchable)
        for page in self._pages(documents, context):
            if request.details:
                yield wire.ListResponse(
                    entries=[
                        wire.Listed(name=name, size=size, modified=modified, searchable=words > 0)
                        for name, size, modified, words in page
                    ]
                )
            else:
                yield wire.ListResponse(names=[each[0] for each in page])

    def ListTrash(
        self, request: wire.ListTrashRequest, context: Context
    ) -> Iterator[wire.ListTrashResponse]:
        self._collection.snapshot()
        self._record(context, "list-trash")
        folders = self._users.folders(caller_of(context))
        trashed = (
            wire.Trashed(
                name=about.name,
                size=about.size,
                time=why.time / 1e6,
                expires=why.expires(self._settings.trash_days),
                user=why.user,
                cause=why.cause,
                version=why.stamp,
            )
            for prefix in folders.within(request.prefix)
            for about, _, _, why in self._collection.versions.trash.listed(prefix)
            if folders.holds(about.file)
        )
        for page in self._pages(trashed, context):
            yield wire.ListTrashResponse(documents=page)

    def Status(self, request: wire.StatusRequest, context: Context) -> wire.StatusResponse:
        if request.upgrade_only:
            return self._status.of_upgrade()
        for _ in range(_RETRIES):
            with suppress(StaleError):  # A purge or a compaction has just revoked its snapshot.
                return self._status.of(caller_of(context))
        return self._status.of(caller_of(context))
