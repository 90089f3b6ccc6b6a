"""Moves documents to the trash, lists it, and brings them back."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from operator import attrgetter

from p3_client.connection.session import Session, valid_text
from p3_client.documents import dates, selecting
from p3_client.documents.filing import OnProgress
from p3_common.errors import InputError
from p3_common.rpc.peer import LONG_CALL
from p3_common.wire import owner_pb2 as wire
from p3_common.wire.owner_pb2_grpc import OwnerStub


@dataclass(frozen=True)
class Trashed:
    name: str
    size: int
    time: datetime
    expires: datetime
    user: str
    cause: str
    """`removed`, `replaced`, or `superseded` by a version that a repair found."""
    version: int
    """Tells it from the other versions of its name."""


@dataclass(frozen=True)
class Restored:
    restored: int
    displaced: int
    """Documents that went to the trash to make room."""
    displaced_files: tuple[str, ...]
    """The first few."""
    already: int = 0
    """Files that were left as they are, because an earlier restore brought them back."""


def request_for(
    names: Sequence[str], recursive: bool = False, until: dates.When | None = None
) -> wire.RemoveRequest:
    valid = [valid_text(name, "A name") for name in names]
    if until is None:
        return wire.RemoveRequest(trees=valid) if recursive else wire.RemoveRequest(names=valid)
    if not recursive:
        raise InputError("--until ages out what is in a folder or a stream. Use it with -r.")
    return wire.RemoveRequest(trees=valid, before=dates.span(until, "--until")[1] + 1)


def request_for_stored(names: Sequence[str], came_with: Sequence[str] = ()) -> wire.RemoveRequest:
    """For names that nobody typed, none of which may stand for one that looks the same."""
    return wire.RemoveRequest(names=names, exact=True, came_with=came_with)


def remove(session: Session, request: wire.RemoveRequest) -> wire.RemoveResponse:
    # A second try after a lost answer would report the names as unknown.
    return session.ask(lambda owner: owner.Remove(request, timeout=LONG_CALL), repeatable=False)


def plan(session: Session, request: wire.RemoveRequest) -> Iterator[str]:
    for page in session.stream(lambda owner: owner.PlanRemove(request, timeout=LONG_CALL)):
        yield from page.names


def trash(session: Session, where: str | None = None) -> Iterator[Trashed]:
    """By name, and then oldest first."""

    def listed(prefix: str) -> Iterator[Trashed]:
        request = wire.ListTrashRequest(prefix=prefix)
        for page in session.stream(lambda owner: owner.ListTrash(request, timeout=LONG_CALL)):
            for each in page.documents:
                time, expires = (dates.moment(round(1e6 * at)) for at in (each.time, each.expires))
                yield Trashed(
                    each.name, each.size, time, expires, each.user, each.cause, each.version
                )

    return selecting.selected(where, listed, attrgetter("name"))


def restore(
    session: Session,
    names: Sequence[str],
    version: int | None = None,
    progress: OnProgress | None = None,
) -> Restored:
    if not 0 <= (version or 0) < 1 << 63:
        raise InputError("That is no version. See `p3 trash`.")
    request = wire.RestoreRequest(
        names=[valid_text(n, "A name") for n in names], version=version or 0
    )

    def follow(owner: OwnerStub) -> wire.RestoreResponse:
        step = wire.RestoreResponse()
        for step in owner.RestoreInSteps(request, timeout=LONG_CALL):
            if progress and step.total:
                progress(step.done, step.total)
        return step

    done = session.ask(follow, repeatable=False)  # A second try would undo the first.
    return Restored(done.restored, done.displaced, tuple(done.displaced_files), done.already)
