"""Folders, dates and order. They apply to the opened cards, so the cloud is not told of them."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial

from p3_client.connection.session import Session
from p3_client.documents import listing
from p3_client.documents.selecting import stored_forms
from p3_client.search.match import Match
from p3_client.search.question import Question
from p3_common.text.name_forms import composed, has_other_forms

SortKey = tuple[float, str]

ORDERS: dict[str, Callable[[Match], SortKey]] = {
    "name": lambda match: (0, match.name),
    "newest": lambda match: (math.inf if match.date is None else -match.date, match.name),
    "oldest": lambda match: (math.inf if match.date is None else match.date, match.name),
    "relevance": lambda match: (-(match.score or 0), match.name),
}
"""Documents without a date come last, and names break ties."""


@dataclass
class LeftOut:
    """How many matches were left out so far, each for the first of these reasons."""

    elsewhere: int = 0
    undated: int = 0
    at_other_times: int = 0
    other_signs: int = 0


class Selection:
    def __init__(self, question: Question, session: Session, left_out: LeftOut) -> None:
        bare = [folder.rstrip("/") for folder in question.in_]
        # A shell completes a folder as ./ward, which `p3 add` stores as ward.
        self._prefixes = tuple(
            f"{way}/" for each in bare for way in (each, each.removeprefix("./"))
        )
        self._unsettled = {
            prefix: composed(prefix) for prefix in self._prefixes if has_other_forms(prefix)
        }
        """The folders that may be stored with their accents in another form."""
        self._names_from = partial(listing.names_from, session)
        first, last = question.period()
        self._by_date = first is not None or last is not None
        self._first = -math.inf if first is None else first
        self._last = math.inf if last is None else last
        self.is_everything = not (self._prefixes or self._by_date)
        self._left_out = left_out

    def of(self, matches: Iterable[Match]) -> Iterator[Match]:
        for match in matches:
            if self._prefixes and not self._is_within(match.file):
                self._left_out.elsewhere += 1
            elif not self._by_date:
                yield match
            elif match.date is None:
                self._left_out.undated += 1
            elif self._first <= match.date <= self._last:
                yield match
            else:
                self._left_out.at_other_times += 1

    def _is_within(self, file: str) -> bool:
        if self._unsettled and not file.startswith(self._prefixes):
            # Only the owner knows whether the folder also exists as typed, without a match.
            for prefix, looks in list(self._unsettled.items()):
                if composed(file).startswith(looks):
                    self._prefixes += tuple(stored_forms(prefix, self._names_from))
                    del self._unsettled[prefix]
        return file.startswith(self._prefixes)
