"""A document that a search found, and how its content is fetched and checked."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import groupby
from operator import attrgetter

from p3_client.connection.purposes import DOWNLOADED, PREVIEWED, stated
from p3_client.connection.session import Session
from p3_client.search.marks import Marks
from p3_common.errors import IntegrityError, StaleError
from p3_common.formats.documents import Content
from p3_common.rpc.peer import SHORT_CALL
from p3_common.wire import owner_pb2 as wire
from p3_common.wire.find_pb2 import Found
from p3_common.wire.sealed_pb2 import Card

_BYTES_A_FETCH = 8 << 20
_DOCUMENTS_A_FETCH = 1000
_PLACE = attrgetter("segment", "number")


@dataclass(repr=False, eq=False)
class Origin:
    """The search that matches came from."""

    session: Session
    manifest: int
    marks: Marks


class Match:
    """It keeps what it needs of its card, since a sorted search holds matches by the million."""

    __slots__ = (
        *("origin", "segment", "number", "name", "file", "size", "date", "ocr", "score"),
        *("plaintext", "_digest", "_content"),
    )

    def __init__(self, origin: Origin, segment: bytes, number: int, card: Card | Found) -> None:
        self.origin, self.segment, self.number = origin, segment, number
        self.name = card.name
        self.file = card.file or self.name
        self.size = card.size
        self.date = card.modified if card.HasField("modified") else None
        self.ocr = card.ocr
        self.score: float | None = None
        self.plaintext: bytes | None = None
        self._digest = card.digest
        self._content: Content | None = None

    def content(self) -> Content:
        """Fetched once, and checked against the query."""
        if content := self.content_if_it_holds():
            return content
        raise self._wrong()

    def original(self) -> bytes:
        """A large one is left out of what is fetched for its text."""
        if self._content is None and self.plaintext is None:
            self.plaintext = self._fetch(texts=False)
        elif not self.content().original and self.size:
            self.plaintext, self._content = self._fetch(texts=False), None
        return self.content().original

    def content_if_it_holds(self) -> Content | None:
        """None if its signs are not those of a literal query, which is no fault of the cloud's."""
        if self._content is None:
            content, marks = self.unchecked(), self.origin.marks
            if marks.holds(content.text, _PLACE(self)):
                self._content = content
            elif not marks.differs_in_signs(content.text):
                raise self._wrong()
        return self._content

    def unchecked(self) -> Content:
        """Its content, which is not kept."""
        plaintext, self.plaintext = self.plaintext, None
        return Content.decode(plaintext or self._fetch(texts=True))

    def forget_content(self) -> None:
        self.plaintext = self._content = None

    def _fetch(self, *, texts: bool) -> bytes:
        try:
            return b"".join(_plaintexts([self], texts))
        except StaleError:
            return b"".join(self.origin.session.fetch_named(self.name, self._digest, texts=texts))

    def _wrong(self) -> IntegrityError:
        return IntegrityError(
            f"The cloud returned a wrong document: {self.name} does not match the query. "
            "Do not trust its answers; run `p3 check --full`."
        )


def fetched(matches: Iterable[Match], first: int | None = None) -> Iterator[Match]:
    """The same with their plaintexts, many to a call. The `first` call takes at most so many."""
    most = min(first or _DOCUMENTS_A_FETCH, _DOCUMENTS_A_FETCH)
    batch: list[Match] = []
    size = 0
    for match in matches:
        if batch and match.origin is not batch[0].origin:
            yield from _filled(batch)
            size = 0
        batch.append(match)
        size += match.size
        if len(batch) >= most or size >= _BYTES_A_FETCH:
            yield from _filled(batch)
            size, most = 0, min(2 * most, _DOCUMENTS_A_FETCH)
    yield from _filled(batch)


def _filled(batch: list[Match]) -> list[Match]:
    """It empties the batch."""
    filled, batch[:] = list(batch), []
    # Each once, and in the cloud's own order, which hides the one in which they are shown.
    alike = defaultdict(list)
    for match in sorted(filled, key=_PLACE):
        alike[_PLACE(match)].append(match)
    with suppress(StaleError):  # Each is then fetched by its name.
        plaintexts = _plaintexts([first for first, *_ in alike.values()]) if alike else ()
        for matches, plaintext in zip(alike.values(), plaintexts, strict=True):
            for match in matches:
                match.plaintext = plaintext
    return filled


def _plaintexts(matches: Sequence[Match], texts: bool = True) -> Iterator[bytes]:
    origin, purpose = matches[0].origin, stated(PREVIEWED if texts else DOWNLOADED)
    texts = texts and purpose != DOWNLOADED  # The original would follow as a second read.
    request = wire.KeysRequest(manifest=origin.manifest, contents=True, texts=texts)
    for segment, of_segment in groupby(matches, attrgetter("segment")):
        request.documents.add(segment=segment, numbers=[match.number for match in of_segment])
    request.purpose = purpose
    keys = origin.session.ask(lambda owner: owner.ReleaseKeys(request, timeout=SHORT_CALL))
    return origin.session.fetch(keys.ticket, keys.content_keys)
