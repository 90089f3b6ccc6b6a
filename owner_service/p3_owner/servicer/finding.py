"""The search box: finding, completing and saved searches."""

from functools import partial

from p3_common.rpc.callers import caller_of
from p3_common.wire import find_pb2 as wire
from p3_owner.intake.options import Intake
from p3_owner.search.finding import questions
from p3_owner.search.finding.finder import Finder
from p3_owner.search.finding.saved import key_of
from p3_owner.servicer.base import Context, require_wanted
from p3_owner.servicer.readers import ReaderCalls
from p3_owner.upkeep.merging import Merger
from p3_owner.upkeep.upgrade import Upgrade


class FindCalls(ReaderCalls):
    def __init__(self, intake: Intake, merger: Merger, upgrade: Upgrade) -> None:
        super().__init__(intake, merger, upgrade)
        self._finder = Finder(intake, self._trapdoors, self._verifier)

    def Find(self, request: wire.FindRequest, context: Context) -> wire.FindResponse:
        self._upgrade.require_searchable()
        return self._finder.find(caller_of(context), request, partial(require_wanted, context))

    def Complete(self, request: wire.CompleteRequest, context: Context) -> wire.CompleteResponse:
        self._upgrade.require_searchable()
        words = self._finder.complete(caller_of(context), request, partial(require_wanted, context))
        return wire.CompleteResponse(words=words)

    def ListFields(self, request: wire.FieldsRequest, context: Context) -> wire.FieldsResponse:
        self._upgrade.require_searchable()
        return self._finder.fields(caller_of(context), request, partial(require_wanted, context))

    def AddSaved(self, request: wire.SavedSearch, context: Context) -> wire.AddSavedResponse:
        caller, saved = caller_of(context), self._finder.saved
        self._collection.sync()
        # It is read as it will be once it is saved, so that one which uses itself is refused.
        known = saved.queries(caller) | {key_of(request.name): request.query}
        asked = wire.FindRequest(query=request.query)
        question = questions.typed(asked, self._settings, lambda name: known.get(key_of(name)))
        replaced = saved.add(caller, request)
        self._record(context, "save-search", "shared" * request.shared)
        self._publish("The search is saved")
        return wire.AddSavedResponse(replaced=replaced, understood=question.reading)

    def ListSaved(self, request: wire.ListSavedRequest, context: Context) -> wire.ListSavedResponse:
        return wire.ListSavedResponse(searches=self._finder.saved.listed(caller_of(context)))

    def RemoveSaved(
        self, request: wire.RemoveSavedRequest, context: Context
    ) -> wire.RemoveSavedResponse:
        self._finder.saved.remove(caller_of(context), request.name, request.shared)
        self._record(context, "remove-search", "shared" * request.shared)
        self._publish("The saved search is removed")
        return wire.RemoveSavedResponse()
