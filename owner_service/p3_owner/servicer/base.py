"""What all of the owner's RPCs share."""

import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, wait
from itertools import islice
from typing import TypeVar

import grpc

from p3_common.errors import AccessError, CancelledError, P3Error, UnavailableError
from p3_common.rpc.callers import caller_of
from p3_common.wire import owner_pb2_grpc
from p3_owner.access.spellings import Spellings
from p3_owner.intake.options import Intake
from p3_owner.status import Status
from p3_owner.upkeep.merging import Merger
from p3_owner.upkeep.upgrade import Upgrade

Context = grpc.ServicerContext
T = TypeVar("T")

_PAGE = 500


class Calls(owner_pb2_grpc.OwnerServicer):
    def __init__(self, intake: Intake, merger: Merger, upgrade: Upgrade) -> None:
        self._intake = intake
        self._merger = merger
        self._upgrade = upgrade
        self._audit = intake.audit
        self._settings = intake.settings
        self._collection = intake.collection
        self._users = intake.users
        self._status = Status(intake, upgrade)

    def _while_allowed(self, items: Iterable[T], context: Context) -> Iterator[T]:
        """A revocation, or an edit of the user's folders, also ends a stream that is open."""
        caller = caller_of(context)
        folders = self._users.folders(caller)

        def checked(item: T) -> T:
            self._users.verify(caller)
            if self._users.folders(caller) != folders:
                raise AccessError("This profile's folders were changed. Run the command again.")
            return item

        return map(checked, items)

    def _pages(self, items: Iterable[T], context: Context) -> Iterator[list[T]]:
        rest = iter(items)
        return self._while_allowed(iter(lambda: list(islice(rest, _PAGE)), []), context)

    def _spellings(self, context: Context, *, in_trash: bool = False) -> Spellings:
        folders = self._users.folders(caller_of(context))
        first = self._collection.versions.listing.first_name
        return Spellings(lambda start: first(folders, start, in_trash=in_trash))

    def _publish(self, done: str) -> None:
        try:
            self._collection.publish_users()
        except P3Error as error:
            raise UnavailableError(
                f"{done}, but a recovery would not know it until the cloud is told. {error}"
            ) from None

    def _record(self, context: Context, action: str, detail: str = "") -> None:
        self._audit.record(caller_of(context).name, action, detail)


def require_wanted(context: Context) -> None:
    if not context.is_active():
        raise CancelledError("The caller went away.")


def reporting(job: Callable[[], None], report: Callable[[], T]) -> Iterator[T]:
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
