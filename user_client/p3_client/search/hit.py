"""One document that a search found."""

import copy
import json
from collections.abc import Iterable
from datetime import datetime
from typing import TYPE_CHECKING, Any

from p3_client.connection.purposes import OPENED, reading_as, stated
from p3_client.documents import dates
from p3_client.search.match import Match, fetched
from p3_client.search.selection import ORDERS, SortKey

if TYPE_CHECKING:
    from p3_common.text.matching import Snippet


class Hit:
    """`name`, `size`, `modified`, `ocr` and `score` are at hand. The rest fetches it once."""

    def __init__(self, match: Match) -> None:
        self.name = match.name
        self.size = match.size
        self.ocr = match.ocr
        """Whether any of its text was recognised in an image, and so may be misread."""
        self.score = match.score
        """How well it matches, if the hits are sorted by relevance. More is better."""
        self.cursor: str | None = None
        """Set by `follow`, whose `after` resumes from it."""
        self._match = match

    def __repr__(self) -> str:
        return f"Hit({self.name!r})"

    def __copy__(self) -> "Hit":
        """The same hit without its content, which the copy fetches anew and for itself."""
        match = copy.copy(self._match)
        match.forget_content()
        return Hit(match)

    @staticmethod
    def fetch_all(hits: Iterable["Hit"]) -> None:
        """Fetch these documents in few calls, which is faster than one by one."""
        for _ in fetched(hit._match for hit in hits):
            pass

    @property
    def modified(self) -> datetime | None:
        """Its date, in UTC. A document that was stored before dates existed has none."""
        return None if self._match.date is None else dates.moment(self._match.date)

    def sort_key(self, sort: str) -> SortKey:
        """What `search(sort=…)` orders by."""
        return ORDERS[sort](self._match)

    @property
    def is_record(self) -> bool:
        """Whether it is one of a record file's or a stream's."""
        return self._match.file != self.name

    @property
    def fields(self) -> list[tuple[str, str]]:
        """The names and values of a table's row or of JSON, in order and as they are written."""
        from p3_common.fields.records import fields_of

        match = self._match
        return fields_of(match.file, self.read(), match.content().text)

    @property
    def record(self) -> Any:
        """As it was stored: a JSON value, a row's cells by column, or a line's or message's text.

        It is None for a document that is neither a record nor JSON.
        """
        from p3_client.search.records.stored import stored

        return stored(self._match).value

    def record_line(self) -> str:
        """What `p3 find --records` prints for it."""
        from p3_client.search.records.stored import stored

        head = {"name": self.name, "modified": self.modified and self.modified.isoformat()}
        head |= {"cursor": self.cursor} if self.cursor else {}
        return f'{json.dumps(head)[:-1]}, "record": {stored(self._match).as_json()}}}'

    def read(self) -> bytes:
        """The original bytes."""
        return self._match.original()

    def text(self) -> str:
        """The text that was searched."""
        with reading_as(stated(OPENED)):
            return self._match.content().text.content

    def snippets(self) -> list["Snippet"]:
        """Passages around the matches. Each is a str with `highlights` and, in a PDF, a `page`."""
        return self._match.origin.marks.snippets(self._match.content().text)

    def passage(self) -> "Snippet | None":
        """The first snippet, which after `find` is the one with the most of the query's words."""
        return next(iter(self.snippets()), None)

    def places(self) -> list[tuple[int, int]]:
        """The start and end in `text()` of every match, in order and without overlap."""
        return self._match.origin.marks.places(self._match.content().text)

    def pages(self) -> tuple[int, ...]:
        """Where in `text()` each page starts, if the document has pages."""
        return self._match.content().text.pages
