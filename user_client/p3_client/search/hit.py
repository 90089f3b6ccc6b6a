"""One document that a search found."""

import copy
from collections.abc import Iterable
from datetime import datetime
from typing import TYPE_CHECKING

from p3_client.documents import dates
from p3_client.search.match import Match, fetched
from p3_client.search.selection import ORDERS, SortKey

# The word rules are imported when a document is first opened: listing names does without them.
if TYPE_CHECKING:
    from p3_common.text.matching import Snippet


class Hit:
    """`name`, `size`, `modified` and `ocr` are at hand. The rest fetches the document once."""

    def __init__(self, match: Match) -> None:
        self.name = match.name
        self.size = match.size
        self.ocr = match.ocr
        """Whether any of its text was recognised in an image, and so may be misread."""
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

    def read(self) -> bytes:
        """The original bytes."""
        return self._match.content().original

    def text(self) -> str:
        """The text that was searched."""
        return self._match.content().text.content

    def snippets(self) -> list["Snippet"]:
        """Passages around the matches. Each is a str with `highlights` and, in a PDF, a `page`."""
        from p3_common.text import matching

        return matching.snippets(self._match.content().text, self._match.origin.query)

    def places(self) -> list[tuple[int, int]]:
        """The start and end in `text()` of every match, in order and without overlap."""
        from p3_common.text import matching

        return matching.places(self._match.content().text, self._match.origin.query)

    def pages(self) -> tuple[int, ...]:
        """Where in `text()` each page starts, if the document has pages."""
        return self._match.content().text.pages
