"""Moving, redating and purging."""

from collections.abc import Iterator

from p3_common.rpc.callers import caller_of
from p3_common.wire import filing_pb2 as wire
from p3_owner.filing.moving import Moving
from p3_owner.filing.purging import Purging
from p3_owner.servicer.base import Calls, Context, reporting


class FilingCalls(Calls):
    def Move(self, request: wire.MoveRequest, context: Context) -> Iterator[wire.MoveResponse]:
        moving, spellings = Moving(self._intake, caller_of(context)), self._spellings(context)
        source, landing = spellings.of_tree(request.source), moving.landing
        slash = "/" * request.destination.endswith("/")
        destination = spellings.of_tree(spellings.of_grant(request.destination).rstrip("/") + slash)
        steps = reporting(
            lambda: moving.move(source, destination),
            lambda: wire.MoveResponse(done=landing.done, total=landing.total),
        )
        try:
            yield from self._while_allowed(steps, context)
        finally:
            landing.cancelled = True
        yield moving.totals

    def Redate(self, request: wire.RedateRequest, context: Context) -> wire.RedateResponse:
        moving = Moving(self._intake, caller_of(context))
        name = self._spellings(context).of_name(request.name)
        return wire.RedateResponse(documents=moving.redate(name, request.modified))

    def Purge(self, request: wire.PurgeRequest, context: Context) -> Iterator[wire.PurgeResponse]:
        live, trashed = self._spellings(context), self._spellings(context, in_trash=True)
        request.names[:] = [
            trashed.of_tree(live.of_tree(name, unless_in=trashed), unless_in=live)
            for name in request.names
        ]
        purging = Purging(self._intake, self._merger, caller_of(context), request)
        progress = purging.progress
        if request.dry_run:
            self._record(context, "list")
            for page in self._pages(purging.plan(), context):
                yield wire.PurgeResponse(names=page)
        else:
            # It goes on if its caller leaves: a purge that is half done serves nobody.
            yield from reporting(
                purging.run, lambda: wire.PurgeResponse(done=progress.done, total=progress.total)
            )
        yield purging.totals
