"""Adding, appending, removing and restoring."""

from collections.abc import Iterator

from p3_common.rpc.callers import caller_of
from p3_common.wire import owner_pb2 as wire
from p3_owner.intake import removal
from p3_owner.intake.appending import Appender
from p3_owner.intake.options import Intake
from p3_owner.intake.placing import Place, Placing
from p3_owner.intake.removal import Removal, Vanished
from p3_owner.intake.restoring import Restoring
from p3_owner.intake.run import AddRun
from p3_owner.servicer.base import Calls, Context, reporting
from p3_owner.upkeep.merging import Merger
from p3_owner.upkeep.upgrade import Upgrade


class WriterCalls(Calls):
    def __init__(self, intake: Intake, merger: Merger, upgrade: Upgrade) -> None:
        super().__init__(intake, merger, upgrade)
        self._appender = Appender(intake)

    def Add(
        self, request_iterator: Iterator[wire.AddRequest], context: Context
    ) -> Iterator[wire.AddResponse]:
        self._collection.settle()
        run = AddRun(
            self._intake, caller_of(context), self._while_allowed(request_iterator, context)
        )
        if context.add_callback(run.cancel):
            yield run.admission()  # The client may now consume its input.
            yield from reporting(run.run, run.report)

    def Append(self, request: wire.AppendRequest, context: Context) -> wire.AppendResponse:
        return self._appender.append(caller_of(context), request.records)

    def Compare(self, request: wire.CompareRequest, context: Context) -> wire.CompareResponse:
        versions = self._collection.versions
        folders = self._users.folders(caller_of(context))
        response, placing = wire.CompareResponse(), Placing(self._intake, request.options)
        for file in request.files:
            own = folders.holds(file.name)
            count, place = placing.known(file.name, file.digest) if own else (0, Place(file.name))
            response.documents += count
            response.unchanged.append(bool(count))
            response.stored.append(bool(count or (own and versions.last_in_file(place.name))))
            response.departed.append(place.is_departed)
        return response

    def Remove(self, request: wire.RemoveRequest, context: Context) -> wire.RemoveResponse:
        return self._removal(request, context).run()

    def Prune(
        self, request_iterator: Iterator[wire.PruneRequest], context: Context
    ) -> wire.RemoveResponse:
        found = self._vanished(request_iterator, context)
        absent = found.files + found.spared
        request = wire.RemoveRequest(names=absent, exact=True, came_with=found.folders)
        return self.Remove(request, context)

    def PlanRemove(
        self, request: wire.RemoveRequest, context: Context
    ) -> Iterator[wire.PlanResponse]:
        self._record(context, "list")
        for page in self._pages(self._removal(request, context).plan(), context):
            yield wire.PlanResponse(names=page)

    def PlanPrune(
        self, request_iterator: Iterator[wire.PruneRequest], context: Context
    ) -> Iterator[wire.PlanResponse]:
        self._record(context, "list")
        found = self._vanished(request_iterator, context)
        yield wire.PlanResponse(stored_files=found.stored_in, vanished_files=found.vanished_from)
        for page in self._pages(found.files, context):
            yield wire.PlanResponse(names=page)
        for page in self._pages(found.spared, context):
            yield wire.PlanResponse(spared=page)

    def Restore(self, request: wire.RestoreRequest, context: Context) -> wire.RestoreResponse:
        *_, totals = self.RestoreInSteps(request, context)
        return totals

    def RestoreInSteps(
        self, request: wire.RestoreRequest, context: Context
    ) -> Iterator[wire.RestoreResponse]:
        live, trashed = self._spellings(context), self._spellings(context, in_trash=True)
        names = [trashed.of_tree(name, unless_in=live) for name in request.names]
        restoring, totals = Restoring(self._intake, caller_of(context)), wire.RestoreResponse()
        landing = restoring.landing
        try:
            yield from reporting(
                lambda: totals.CopyFrom(restoring.run(names, request.version)),
                lambda: wire.RestoreResponse(done=landing.done, total=landing.total),
            )
        finally:
            landing.cancelled = True
        yield totals
        if context.is_active():
            restoring.note_answered()

    def _removal(self, request: wire.RemoveRequest, context: Context) -> Removal:
        if not request.exact:
            spellings = self._spellings(context)
            request.names[:] = list(map(spellings.of_name, request.names))
            request.trees[:] = list(map(spellings.of_tree, request.trees))
        return Removal(self._intake, caller_of(context), request)

    def _vanished(self, requests: Iterator[wire.PruneRequest], context: Context) -> Vanished:
        self._collection.settle()
        folders, versions = self._users.folders(caller_of(context)), self._collection.versions
        return removal.vanished(versions, folders, self._while_allowed(requests, context))
