"""What `find` returns: its hits, its counts, and what there is to say about them."""

import json
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

from p3_client.connection.purposes import DOWNLOADED, reading_as, stated
from p3_client.connection.session import Session, valid_text
from p3_client.search.finding.exchange import Exchange
from p3_client.search.finding.inquiry import Inquiry
from p3_client.search.hit import Hit
from p3_client.search.match import fetched
from p3_client.search.results import Hits, Warn
from p3_common.wire import find_pb2 as wire

if TYPE_CHECKING:
    from p3_client.search.advice.hints import Hint


class Count(NamedTuple):
    value: str
    documents: int


class FindResults(Hits):
    """The hits of a `find`, which come from the owner a page at a time."""

    def __init__(
        self,
        session: Session,
        inquiry: Inquiry,
        cursor: str | None = None,
        *,
        prefetch: bool = False,
        warn: Warn = lambda message: None,
    ) -> None:
        self._inquiry, self._is_fetched = inquiry, prefetch
        resumed = valid_text(cursor or "", "The cursor")
        self._exchange = exchange = Exchange(session, inquiry, inquiry.limit, resumed)
        self._first = exchange.response
        matches = exchange.matches()
        super().__init__(exchange, fetched(matches, inquiry.limit) if prefetch else matches, warn)
        for warning in exchange.warnings:
            warn(warning)

    def __bool__(self) -> bool:
        """Whether anything matches, whatever the limit and the cursor."""
        return self.total > 0

    def records(self) -> Iterator[dict[str, Any]]:
        """The hits that are left, each as a line of `--records`: `name`, `modified`, `record`."""
        return map(json.loads, self.record_lines())

    def record_lines(self) -> Iterator[str]:
        """The same as JSON Lines, without their line ends."""
        return self._exported(lambda hits: map(Hit.record_line, hits))

    def csv(self) -> Iterator[str]:
        """The hits that are left as the lines of `--csv`, with their line ends."""
        from p3_client.search.records.table import csv_lines

        return self._exported(csv_lines)

    def _exported(self, render: Callable[[Iterator[Hit]], Iterator[str]]) -> Iterator[str]:
        if not self._is_fetched:
            self._matches, self._is_fetched = fetched(self._matches), True
        lines = render(self)
        while True:
            with reading_as(stated(DOWNLOADED)):
                line = next(lines, None)
            if line is None:
                return
            yield line

    @property
    def total(self) -> int:
        """How many documents match, or with `per` how many groups."""
        return self._exchange.total

    @property
    def cursor(self) -> str | None:
        """Resumes after the last hit that the limit allows. It is None if none is left."""
        return (self._exchange.last_cursor() or None) if self._inquiry.limit else None

    @property
    def sort(self) -> str:
        """The order that the hits have."""
        return self._first.answer.sort

    @property
    def tallies(self) -> dict[str, list[Count]]:
        """For each key of `count_by`, its values with their counts, the largest first."""
        return {tally.key: _counts(tally.counts) for tally in self._first.answer.tallies}

    @property
    def counts(self) -> list[Count]:
        """Those of the first key."""
        return next(iter(self.tallies.values()), [])

    @property
    def groups(self) -> list[Count]:
        """With `per`, in place of hits."""
        return _counts(self._first.answer.groups)

    @property
    def understood(self) -> str:
        """How the query was read."""
        return self._first.understood

    @property
    def notes(self) -> list[str]:
        """What was not searched as it may have been meant, and what was left out."""
        return self._notes()

    @cached_property
    def hints(self) -> list["Hint"]:
        """If nothing was found, what to try, the most useful first. Nothing more is asked."""
        from p3_client.search.finding.hints import hints_for

        return [] if self else hints_for(self._inquiry, self._exchange)

    @property
    def unknown_words(self) -> list[str]:
        """If nothing was found, the wanted words that no document has."""
        return list(self._first.answer.unknown_words)

    @property
    def unsearchable(self) -> int:
        """If nothing was found, how many files have no text that could have matched."""
        return self._first.answer.unsearchable


def _counts(counts: Iterable[wire.Count]) -> list[Count]:
    return [Count(each.value, each.count) for each in counts]
