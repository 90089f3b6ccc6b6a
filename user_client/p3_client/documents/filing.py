"""Corrects what is stored: moves, redates and purges."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from p3_client.connection.session import Session, valid_text
from p3_client.documents import dates
from p3_common.errors import InputError
from p3_common.rpc.peer import LONG_CALL
from p3_common.wire import filing_pb2 as wire

OnProgress = Callable[[float, float], None]
"""Takes how much is done, and of how much."""


@dataclass(frozen=True)
class Moved:
    documents: int
    files: int
    destination: str
    """The source's new name."""
    trashed: int
    """Files with earlier versions, which stay in the trash under the old name."""


@dataclass(frozen=True)
class Purged:
    documents: int
    trashed: int
    """Versions that were in the trash."""
    segments: int
    """How many were rebuilt."""
    names: tuple[str, ...]
    """Of a dry run: what would be erased."""
    remaining: tuple[str, ...]
    """What still names or holds the erased documents, in sentences."""


def move(session: Session, source: str, destination: str, progress: OnProgress | None) -> Moved:
    request = wire.MoveRequest(
        source=valid_text(source, "A name"), destination=valid_text(destination, "A name")
    )
    step = wire.MoveResponse()
    # If only its answer was lost, a second try would say that the source does not exist.
    steps = session.stream(lambda owner: owner.Move(request, timeout=LONG_CALL), repeatable=False)
    for step in steps:
        if progress and step.total:
            progress(step.done, step.total)
    return Moved(step.documents, step.files, step.destination, step.trashed)


def redate(session: Session, name: str, date: dates.When) -> int:
    modified = dates.span(date, "Redating")[0]
    request = wire.RedateRequest(name=valid_text(name, "A name"), modified=modified)
    return session.ask(lambda owner: owner.Redate(request, timeout=LONG_CALL)).documents


def purge(
    session: Session,
    names: Sequence[str],
    *,
    recursive: bool,
    dry_run: bool = False,
    progress: OnProgress | None = None,
) -> Purged:
    if not names:
        raise InputError("No name was given, so nothing was purged. Name what is to be erased.")
    valid = [valid_text(name, "A name") for name in names]
    request = wire.PurgeRequest(names=valid, recursive=recursive, dry_run=dry_run)
    step, doomed = wire.PurgeResponse(), list[str]()
    for step in session.stream(lambda owner: owner.Purge(request, timeout=LONG_CALL)):
        doomed += step.names
        if progress and step.total:
            progress(step.done, step.total)
    return Purged(step.documents, step.trashed, step.segments, tuple(doomed), tuple(step.remaining))
