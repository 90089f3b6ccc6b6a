"""Lists what is stored."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from itertools import chain
from operator import attrgetter

from p3_client.connection.session import Session, valid_text
from p3_client.documents import dates
from p3_client.documents.selecting import or_else, selected, stored_forms
from p3_common.rpc.peer import LONG_CALL
from p3_common.wire import owner_pb2 as wire


@dataclass(frozen=True)
class Entry:
    name: str
    size: int
    modified: datetime | None
    """None for what was stored before dates existed."""
    searchable: bool
    records: int = 0
    """In a listing by file: those of a record file or a stream."""
    partial: bool = False
    """A record file whose original is gone, so that only its records can be read."""
    is_folder: bool = False


def names(session: Session, where: str | None = None) -> Iterator[str]:
    return selected(where, partial(names_from, session), str)


def names_from(session: Session, prefix: str) -> Iterator[str]:
    return (
        name for page in _pages(session, wire.ListRequest(prefix=prefix)) for name in page.names
    )


def entries(
    session: Session, where: str | None = None, *, unsearchable: bool = False, by_file: bool = False
) -> Iterator[Entry]:
    def listed(prefix: str) -> Iterator[Entry]:
        request = wire.ListRequest(
            prefix=prefix, details=True, unsearchable=unsearchable, by_file=by_file
        )
        return _entries(session, request)

    return selected(where, listed, attrgetter("name"), partial(names_from, session))


def children(session: Session, folder: str) -> Iterator[Entry]:
    """The files and folders directly in a folder, or with "" at the top."""

    def directly_in(prefix: str) -> Iterator[Entry]:
        return _entries(session, wire.ListRequest(prefix=prefix, by_file=True, shallow=True))

    prefix = valid_text(folder, "A folder").rstrip("/") + "/" if folder else ""
    others = partial(stored_forms, prefix, partial(names_from, session))
    return or_else(directly_in(prefix), lambda: chain.from_iterable(map(directly_in, others())))


def _entries(session: Session, request: wire.ListRequest) -> Iterator[Entry]:
    for page in _pages(session, request):
        for e in page.entries:
            modified = dates.moment(e.modified) if e.HasField("modified") else None
            yield Entry(e.name, e.size, modified, e.searchable, e.records, e.partial, e.folder)


def _pages(session: Session, request: wire.ListRequest) -> Iterator[wire.ListResponse]:
    return session.stream(lambda owner: owner.List(request, timeout=LONG_CALL))
