"""Originals as a stream, with notes on what it lacks and on what it holds beyond the wanted."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Generic, Protocol, TypeVar

from p3_client.connection.purposes import DOWNLOADED, reading_as
from p3_client.connection.session import Session
from p3_client.documents import calls, listing, removing
from p3_client.documents.listing import Entry
from p3_common.errors import InputError, IntegrityError, NotFoundError, StaleError
from p3_common.formats.contents import Content
from p3_common.rpc.peer import SHORT_CALL
from p3_common.text.mailboxes import is_mailbox
from p3_common.wire import owner_pb2 as wire

FAILURES = (InputError, IntegrityError, NotFoundError)
"""Of one file, after which the others can still be had."""

_FILES_A_CALL, _BYTES_A_CALL = 1000, 8 << 20
_NAMED = 20
_CONTAINERS = {
    "a table": re.compile(r"\.(csv|tsv|tab|jsonl|ndjson|xls[xm]?|xltx|ods)\Z", re.IGNORECASE),
    "an archive": re.compile(r"\.(zip|tar(\.\w+)?|tgz|tbz2?|txz|7z|rar)\Z", re.IGNORECASE),
}


class Readable(Protocol):
    """A search's hit."""

    name: str

    def read(self) -> bytes: ...


Found = TypeVar("Found", bound=Readable)


class Originals:
    """Iterate it once for (name, bytes). After that, `notes` and `failures` are complete."""

    def __init__(self) -> None:
        self.notes: list[str] = []
        self.failures: list[tuple[str, str]] = []


class FolderOriginals(Originals):
    def __init__(self, session: Session, where: str | None) -> None:
        super().__init__()
        self._session = session
        self.records: set[str] = set()
        """The names of those entries that are records, and not files."""
        self.entries = list(self._listed(where))
        if trashed := sum(1 for _ in removing.trash(session, where)):
            self.notes.append(f"Left out: what is in the trash ({trashed:,}). See `p3 trash`.")

    def __iter__(self) -> Iterator[tuple[str, bytes]]:
        for entry, parts in self.fetched(self.entries):
            try:
                content = b"".join(parts)
            except FAILURES as error:
                self.failures.append((entry.name, str(error)))
            else:
                yield entry.name, content

    def fetched(self, entries: Iterable[Entry]) -> Iterator[tuple[Entry, Iterable[bytes]]]:
        """Small files come many to a call. Any other is fetched, or fails, as it is read."""
        for batch in _batches(entries):
            small = self._at_once(
                [e.name for e in batch if not e.records and e.size < _BYTES_A_CALL]
            )
            for entry in batch:
                name = entry.name
                yield entry, [small[name]] if name in small else self._alone(name)

    def _alone(self, name: str) -> Iterator[bytes]:
        yield from calls.original(self._session, name)

    def _at_once(self, names: list[str]) -> dict[str, bytes]:
        session, found = self._session, {}
        request = wire.LocateRequest(names=names, purpose=DOWNLOADED)
        with suppress(*FAILURES, StaleError):
            if len(names) > 1:
                place = session.ask(lambda owner: owner.Locate(request, timeout=SHORT_CALL))
                session.learn_clouds(place.cloud_addresses)
                contents = session.fetch(place.ticket, place.content_keys) if place.names else ()
                for name, content in zip(place.names, contents, strict=True):
                    found[name] = Content.decode(content).original
        return found

    def _listed(self, where: str | None) -> Iterator[Entry]:
        for file in listing.entries(self._session, where, by_file=True):
            if file.partial:
                self.notes.append(
                    f"{file.name} is not stored whole, so each of its records is a file."
                )
                for each in listing.entries(self._session, file.name):
                    if each.name.startswith(f"{file.name}#"):
                        self.records.add(each.name)
                        yield each
            else:
                yield file


class HitOriginals(Originals, Generic[Found]):
    def __init__(self, session: Session, hits: Iterable[Found], folders: Sequence[str]) -> None:
        """`folders` are those that were searched: none for all."""
        super().__init__()
        self._session, self._hits, self._folders = session, hits, folders

    def __iter__(self) -> Iterator[tuple[str, bytes]]:
        return ((hit.name, content) for hit, content in self.with_hits() if content is not None)

    def with_hits(self, *, note_unsearchable: bool = True) -> Iterator[tuple[Found, bytes | None]]:
        hits, given = iter(self._hits), set()
        while True:
            with reading_as(DOWNLOADED):
                if (hit := next(hits, None)) is None:
                    break
                try:
                    content = hit.read()
                except NotFoundError as error:
                    content = None
                    self.failures.append((hit.name, str(error)))
            given.add(hit.name)
            if content and (kind := _container(hit.name, content)):
                self.notes.append(
                    f"{hit.name} is {kind}, and is given whole: it may hold more than the "
                    "matches, also about other people."
                )
            yield hit, content
        if note_unsearchable:
            self._note_unsearchable(given)

    def _note_unsearchable(self, given: set[str]) -> None:
        ways = {way for folder in self._folders for way in (folder, folder.removeprefix("./"))}
        found = {
            entry.name
            for folder in ways or [""]
            for entry in listing.entries(
                self._session, folder or None, unsearchable=True, by_file=True
            )
        }
        if names := sorted(found - given):
            more = f" and {len(names) - _NAMED:,} more" if len(names) > _NAMED else ""
            self.notes.append(
                f"Left out, because they are unsearchable and so could not match: "
                f"{', '.join(names[:_NAMED])}{more}. `p3 ls --unsearchable` lists them."
            )


def _container(name: str, content: bytes) -> str | None:
    if is_mailbox(content):
        return "a mailbox"
    if content.startswith((b"MSH|", b"FHS|", b"BHS|")) and content.count(b"MSH|") > 1:
        return "a batch of HL7 messages"
    return next((kind for kind, ending in _CONTAINERS.items() if ending.search(name)), None)


def _batches(entries: Iterable[Entry]) -> Iterator[list[Entry]]:
    batch: list[Entry] = []
    size = 0
    for entry in entries:
        batch.append(entry)
        if (size := size + entry.size + len(entry.name)) >= _BYTES_A_CALL // 4 or len(
            batch
        ) == _FILES_A_CALL:
            yield batch
            batch, size = [], 0
    yield batch
