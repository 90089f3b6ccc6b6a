"""A query against the texts of its hits: whether they hold it, and where.

The word rules are imported when a document is first opened: listing names does without them.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Protocol

from p3_client.search.question import Question
from p3_common.text.searchable import Text
from p3_common.text.terms import Query

if TYPE_CHECKING:
    from p3_common.text.matching import Snippet

Forms = Mapping[str, Sequence[str]]
Place = tuple[bytes, int]
"""A document's segment, and its number there."""


class Marks(Protocol):
    def holds(self, text: Text, place: Place) -> bool:
        """Whether the text bears out what was claimed of that document."""

    def differs_in_signs(self, text: Text) -> bool:
        """Whether one that does not hold was rightly found, since an index has no signs."""

    def snippets(self, text: Text) -> list["Snippet"]: ...

    def places(self, text: Text) -> list[tuple[int, int]]: ...


@dataclass(repr=False, eq=False)
class PhraseMarks:
    """Those of a `search`."""

    question: Question
    forms: Forms

    def holds(self, text: Text, place: Place) -> bool:
        from p3_common.text import matching

        return matching.holds(text, self._query)

    def differs_in_signs(self, text: Text) -> bool:
        from p3_common.text import matching

        return self._query.literal and matching.holds(text, self._query.as_searched())

    def snippets(self, text: Text) -> list["Snippet"]:
        from p3_common.text import matching

        return matching.snippets(text, self._query)

    def places(self, text: Text) -> list[tuple[int, int]]:
        from p3_common.text import matching

        return matching.places(text, self._query)

    @cached_property
    def _query(self) -> Query:
        return replace(self.question.query, forms=self.forms)
