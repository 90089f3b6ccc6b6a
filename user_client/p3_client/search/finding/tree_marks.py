"""The owner's reading of a query, against the texts of its candidates and hits."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

from p3_client.search.marks import Forms, Place
from p3_common.text.searchable import Text
from p3_common.wire.find_pb2 import LongValue, Matches

if TYPE_CHECKING:
    from p3_common.query.matching import Matcher
    from p3_common.query.tree import Tree
    from p3_common.text.matching import Snippet

_SNIPPETS = 3


class Reading:
    """A query as the owner wrote it back. It is parsed only if a document is opened."""

    def __init__(self, written: str, date_order: str) -> None:
        self._written, self._date_order = written, date_order

    @cached_property
    def tree(self) -> "Tree":
        from p3_common.query.parser import read_back

        return read_back(self._written, self._date_order or None)


@dataclass(repr=False, eq=False)
class TreeMarks:
    reading: Reading
    forms: Forms
    claims: Sequence[tuple[Reading, Matches]]
    """Each phrase that went to the cloud, with the documents in which the cloud found it."""

    def holds(self, text: Text, place: Place) -> bool:
        """The rest of the query was the owner's to settle, and may have matched the name."""
        claimed = [phrase for phrase, places in self._claimed if place in places]
        return not claimed or all(held(text, claimed, self.forms))

    def differs_in_signs(self, text: Text) -> bool:
        return False

    def snippets(self, text: Text) -> list["Snippet"]:
        return _matcher(text, self.forms).passages(self.reading.tree, _SNIPPETS)

    def places(self, text: Text) -> list[tuple[int, int]]:
        return _matcher(text, self.forms).places(self.reading.tree)

    @cached_property
    def _claimed(self) -> list[tuple[Reading, set[Place]]]:
        return [
            (phrase, {(each.segment, n) for each in matches.segments for n in each.numbers})
            for phrase, matches in self.claims
        ]


def held(
    text: Text, leaves: Sequence[Reading], forms: Forms, long_values: Sequence[LongValue] = ()
) -> list[bool]:
    """For each, whether the text has it. One in a field is sought in that field's long values."""
    from p3_common.query.tree import InField

    def holds(tree: "Tree") -> bool:
        if not isinstance(tree, InField):
            return matcher.holds(tree)
        own = (text.content[v.start : v.stop] for v in long_values if v.field == tree.field)
        return _matcher(Text.of_fields(own), forms).has(tree.term)

    matcher = _matcher(text, forms)
    return [holds(leaf.tree) for leaf in leaves]


def _matcher(text: Text, forms: Forms) -> "Matcher":
    from p3_common.query.matching import Matcher

    return Matcher(text, forms)
