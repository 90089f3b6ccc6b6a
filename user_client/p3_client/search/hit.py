"""One document that a search found."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

from p3_client.connection.session import Session
from p3_common.errors import IntegrityError, StaleError
from p3_common.formats.documents import Content
from p3_common.rpc.peer import SHORT_CALL
from p3_common.text.terms import Query
from p3_common.wire import owner_pb2 as wire
from p3_common.wire.sealed_pb2 import Card

# The word rules are imported when a document is first opened: listing names does without them.
if TYPE_CHECKING:
    from p3_common.text.matching import Snippet


@dataclass(repr=False)
class Origin:
    """The search that hits came from."""

    session: Session
    request: wire.TrapdoorRequest
    manifest: int

    @cached_property
    def query(self) -> Query:
        from p3_common.text import queries

        more: Sequence[Sequence[str]] = (
            self.request.and_phrases,
            self.request.or_phrases,
            self.request.not_phrases,
        )
        return queries.parse(
            self.request.phrase,
            words=self.request.words,
            and_=more[0],
            or_=more[1],
            not_=more[2],
            max_phrases=1 + sum(map(len, more)),  # The owner has applied its own limit.
        )


@dataclass(frozen=True, repr=False)
class Match:
    segment: bytes
    number: int
    card: Card


class Hit:
    """`name` and `size` are at hand. The rest fetches the document once, and checks it."""

    def __init__(self, origin: Origin, match: Match, plaintext: bytes | None = None) -> None:
        self.name = match.card.name
        self.size = match.card.size
        self._origin = origin
        self._match = match
        self._plaintext = plaintext
        self._content: Content | None = None

    def __repr__(self) -> str:
        return f"Hit({self.name!r})"

    def read(self) -> bytes:
        """The original bytes."""
        return self._open().original

    def text(self) -> str:
        """The text that was searched."""
        return self._open().text.content

    def snippets(self) -> list["Snippet"]:
        """Passages around the matches. Each is a str with `highlights` and, in a PDF, a `page`."""
        from p3_common.text import matching

        return matching.snippets(self._open().text, self._origin.query)

    def _open(self) -> Content:
        from p3_common.text import matching

        if self._content is None:
            content = Content.decode(self._plaintext or self._fetch())
            if not matching.holds(content.text, self._origin.query):
                raise IntegrityError(
                    f"The cloud returned a wrong document: {self.name} does not match the query. "
                    "Do not trust its answers; run `p3 check --full`."
                )
            self._content, self._plaintext = content, None
        return self._content

    def _fetch(self) -> bytes:
        session, match = self._origin.session, self._match
        place = wire.Documents(segment=match.segment, numbers=[match.number])
        request = wire.KeysRequest(manifest=self._origin.manifest, documents=[place], contents=True)
        try:
            keys = session.ask(lambda owner: owner.ReleaseKeys(request, timeout=SHORT_CALL))
            return b"".join(session.fetch(keys.ticket, keys.content_keys))
        except StaleError:
            return b"".join(session.fetch_named(self.name, match.card.digest))
