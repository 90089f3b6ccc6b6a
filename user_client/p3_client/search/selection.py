"""Folders, dates and order. They are applied to the opened cards, so no service is told of them."""

import math
from collections.abc import Callable, Iterable, Iterator

from p3_client.documents import dates
from p3_client.search.match import Match
from p3_client.search.question import Question
from p3_common.errors import InputError

SortKey = tuple[float, str]

ORDERS: dict[str, Callable[[Match], SortKey]] = {
    "name": lambda match: (0, match.name),
    "newest": lambda match: (math.inf if match.date is None else -match.date, match.name),
    "oldest": lambda match: (math.inf if match.date is None else match.date, match.name),
}
"""Documents without a date come last, and names break ties."""


class Selection:
    def __init__(self, question: Question) -> None:
        bare = [folder.rstrip("/") for folder in question.in_]
        if not all(bare):
            raise InputError("--in needs a folder: a name's start up to a slash, such as `ward`.")
        # A shell completes a folder as ./ward, which `p3 add` stores as ward.
        self._prefixes = tuple(
            f"{way}/" for each in bare for way in (each, each.removeprefix("./"))
        )
        since, until = question.since, question.until
        self._by_date = since is not None or until is not None
        self._first = -math.inf if since is None else dates.span(since, "--since")[0]
        self._last = math.inf if until is None else dates.span(until, "--until")[1]
        if self._first > self._last:
            raise InputError("--since is later than --until. Swap them.")
        self.is_everything = not (self._prefixes or self._by_date)
        self.elsewhere = self.undated = self.at_other_times = 0
        """How many matches were left out so far, each for the first of these reasons."""

    def of(self, matches: Iterable[Match]) -> Iterator[Match]:
        for match in matches:
            if self._prefixes and not match.file.startswith(self._prefixes):
                self.elsewhere += 1
            elif not self._by_date:
                yield match
            elif match.date is None:
                self.undated += 1
            elif self._first <= match.date <= self._last:
                yield match
            else:
                self.at_other_times += 1
