"""Lists what is stored."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import datetime
from fnmatch import fnmatchcase

from p3_client.connection.session import Session, valid_text
from p3_client.documents import dates
from p3_common.rpc.peer import LONG_CALL
from p3_common.wire import owner_pb2 as wire

_WILDCARD = re.compile(r"[*?\[]")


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
    prefix, wanted = selector(where)
    for page in _pages(session, wire.ListRequest(prefix=prefix)):
        yield from filter(wanted, page.names)


def entries(
    session: Session, where: str | None = None, *, unsearchable: bool = False, by_file: bool = False
) -> Iterator[Entry]:
    prefix, wanted = selector(where)
    request = wire.ListRequest(
        prefix=prefix, details=True, unsearchable=unsearchable, by_file=by_file
    )
    return (entry for entry in _entries(session, request) if wanted(entry.name))


def children(session: Session, folder: str) -> Iterator[Entry]:
    """The files and folders directly in a folder, or with "" at the top."""
    prefix = valid_text(folder, "A folder").rstrip("/") + "/" if folder else ""
    return _entries(session, wire.ListRequest(prefix=prefix, by_file=True, shallow=True))


def selector(where: str | None) -> tuple[str, Callable[[str], bool]]:
    """For a folder, a name or a pattern: what its names start with, and a test of a name."""
    if not where:
        return "", lambda name: True
    bare = valid_text(where, "A folder or pattern").rstrip("/")
    starts = (f"{bare}/",) if where.endswith("/") else (f"{bare}/", f"{bare}#")
    # A name may itself hold a wildcard's signs, so it counts in both senses.
    patterns = (where, f"{bare}/*", f"{where}#*") if _WILDCARD.search(where) else ()

    def wanted(name: str) -> bool:
        return (
            name == where or name.startswith(starts) or any(fnmatchcase(name, p) for p in patterns)
        )

    return _WILDCARD.split(bare)[0], wanted


def _entries(session: Session, request: wire.ListRequest) -> Iterator[Entry]:
    for page in _pages(session, request):
        for e in page.entries:
            modified = dates.moment(e.modified) if e.HasField("modified") else None
            yield Entry(e.name, e.size, modified, e.searchable, e.records, e.partial, e.folder)


def _pages(session: Session, request: wire.ListRequest) -> Iterator[wire.ListResponse]:
    return session.stream(lambda owner: owner.List(request, timeout=LONG_CALL))
