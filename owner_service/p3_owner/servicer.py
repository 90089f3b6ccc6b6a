"""The owner's RPCs, and who may call each."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import suppress
from itertools import islice
from typing import TypeVar

import grpc

from p3_common.errors import P3Error, UnavailableError
from p3_common.identity.credentials import Role
from p3_common.rpc.callers import caller_of
from p3_common.wire import owner_pb2 as wire
from p3_common.wire import owner_pb2_grpc
from p3_owner.access.audit import Audit
from p3_owner.intake import removal
from p3_owner.intake.options import Intake
from p3_owner.intake.run import AddRun
from p3_owner.search.issuing import Reading
from p3_owner.status import status
from p3_owner.upkeep import key_backup
from p3_owner.upkeep.checking import Check
from p3_owner.upkeep.merging import Merger
from p3_owner.upkeep.progress import Progress
from p3_owner.upkeep.rotation import Rotation

_ADMIN = frozenset({Role.ADMIN})
_READERS = _ADMIN | {Role.READER}
_WRITERS = _ADMIN | {Role.WRITER}
RULES = {
    "Add": _WRITERS,
    "Compare": _ADMIN,
    "Remove": _WRITERS,
    "Prune": _WRITERS,
    "IssueTrapdoor": _READERS,
    "ReleaseKeys": _READERS,
    "Locate": _READERS,
    "List": _READERS,
    "Status": _READERS,
    "Compact": _ADMIN,
    "Rotate": _ADMIN,
    "Check": _ADMIN,
    "AddUser": _ADMIN,
    "ListUsers": _ADMIN,
    "RevokeUser": _ADMIN,
    "ReadAudit": _ADMIN,
    "ExportKeys": _ADMIN,
}

Context = grpc.ServicerContext
T = TypeVar("T")


class OwnerServicer(owner_pb2_grpc.OwnerServicer):
    def __init__(self, intake: Intake, merger: Merger, audit: Audit) -> None:
        self._intake = intake
        self._merger = merger
        self._audit = audit
        self._settings = intake.settings
        self._collection = intake.collection
        self._users = intake.collection.users
        self._reading = Reading(intake.collection, audit, intake.settings)
        self._rotation = Rotation(merger)

    def Add(
        self, request_iterator: Iterator[wire.AddRequest], context: Context
    ) -> Iterator[wire.AddResponse]:
        self._collection.settle()
        run = AddRun(
            self._intake, caller_of(context), self._while_allowed(request_iterator, context)
        )
        if context.add_callback(run.cancel):
            yield run.admission()  # The client may now consume its input.
            yield from _reporting(run.run, run.report)

    def Compare(self, request: wire.CompareRequest, context: Context) -> wire.CompareResponse:
        options = self._intake.options(request.options)
        counts = [self._intake.stored_unchanged(f.name, f.digest, options) for f in request.files]
        return wire.CompareResponse(unchanged=map(bool, counts), documents=sum(counts))

    def Remove(self, request: wire.RemoveRequest, context: Context) -> wire.RemoveResponse:
        return self._remove(list(request.names), context)

    def Prune(
        self, request_iterator: Iterator[wire.PruneRequest], context: Context
    ) -> wire.RemoveResponse:
        self._collection.settle()
        requests = self._while_allowed(request_iterator, context)
        return self._remove(removal.vanished(self._collection.catalog, requests), context)

    def IssueTrapdoor(
        self, request: wire.TrapdoorRequest, context: Context
    ) -> wire.TrapdoorResponse:
        return self._reading.trapdoor(caller_of(context), request)

    def ReleaseKeys(self, request: wire.KeysRequest, context: Context) -> wire.KeysResponse:
        return self._reading.keys(caller_of(context), request)

    def Locate(self, request: wire.LocateRequest, context: Context) -> wire.LocateResponse:
        return self._reading.locate(caller_of(context), request.name)

    def List(self, request: wire.ListRequest, context: Context) -> Iterator[wire.ListResponse]:
        self._collection.current()
        self._record(context, "list")
        names = self._while_allowed(self._collection.catalog.names(), context)
        while page := list(islice(names, 500)):
            yield wire.ListResponse(names=page)

    def Status(self, request: wire.StatusRequest, context: Context) -> wire.StatusResponse:
        return status(self._merger)

    def Compact(self, request: wire.CompactRequest, context: Context) -> Iterator[wire.Progress]:
        return self._upkeep(context, "compact", self._merger.compact)

    def Rotate(self, request: wire.RotateRequest, context: Context) -> Iterator[wire.Progress]:
        return self._upkeep(context, "rotate", self._rotation.run)

    def Check(self, request: wire.CheckRequest, context: Context) -> Iterator[wire.Progress]:
        def check(progress: Progress) -> None:
            Check(self._merger, progress, full=request.full, repair=request.repair).run()

        return self._upkeep(context, "repair" if request.repair else "check", check)

    def AddUser(self, request: wire.AddUserRequest, context: Context) -> wire.AddUserResponse:
        self._collection.sync()
        signer, days = self._collection.keys.keyring.authority, self._settings.user_days
        user, certificate = self._users.add(
            signer, request.name, request.role, request.public_key, days
        )
        self._record(context, "add-user", f"{user.name} ({user.role})")
        # The user exists now, so the caller must get the certificate. Upkeep publishes it later.
        with suppress(P3Error):
            self._collection.publish_users()
        return wire.AddUserResponse(
            user=user,
            certificate=certificate,
            owner_address=self._settings.owner_for_users,
            cloud_addresses=self._settings.cloud_for_users,
        )

    def ListUsers(self, request: wire.ListUsersRequest, context: Context) -> wire.ListUsersResponse:
        return wire.ListUsersResponse(users=self._users.all())

    def RevokeUser(
        self, request: wire.RevokeUserRequest, context: Context
    ) -> wire.RevokeUserResponse:
        self._users.revoke(request.name)
        self._record(context, "revoke-user", request.name)
        try:
            self._collection.publish_users()
        except P3Error as error:
            raise UnavailableError(
                f"{request.name} is revoked, but a recovery would not know it until the cloud is "
                f"told. {error}"
            ) from None
        return wire.RevokeUserResponse()

    def ReadAudit(
        self, request: wire.AuditRequest, context: Context
    ) -> Iterator[wire.AuditResponse]:
        for page in self._while_allowed(self._audit.pages(request.user, request.since), context):
            yield wire.AuditResponse(entries=page)

    def ExportKeys(
        self, request: wire.ExportKeysRequest, context: Context
    ) -> wire.ExportKeysResponse:
        self._record(context, "export-keys")
        keyring, catalog = self._collection.keys.keyring, self._collection.catalog
        return wire.ExportKeysResponse(backup=key_backup.export(keyring, catalog, self._users))

    def _remove(self, names: list[str], context: Context) -> wire.RemoveResponse:
        count = removal.remove(self._collection, self._intake.writer, caller_of(context), names)
        return wire.RemoveResponse(removed=count)

    def _upkeep(
        self, context: Context, action: str, job: Callable[[Progress], None]
    ) -> Iterator[wire.Progress]:
        self._record(context, action)
        progress = Progress()
        try:
            yield from _reporting(lambda: job(progress), progress.report)
        finally:
            progress.cancelled = True

    def _while_allowed(self, items: Iterator[T], context: Context) -> Iterator[T]:
        """A revocation also ends a stream that is already open."""
        caller = caller_of(context)
        for item in items:
            self._users.verify(caller)
            yield item

    def _record(self, context: Context, action: str, detail: str = "") -> None:
        self._audit.record(caller_of(context).name, action, detail)


def _reporting(job: Callable[[], None], report: Callable[[], T]) -> Iterator[T]:
    """Run a job on another thread, with a report four times a second and one at its end."""
    outcome: Future[None] = Future()

    def run() -> None:
        try:
            job()
            outcome.set_result(None)
        except Exception as error:
            outcome.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    while not wait([outcome], 0.25).done:
        yield report()
    yield report()
    outcome.result()
