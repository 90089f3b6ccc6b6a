"""A `search` that the owner answers. It filters, sorts and cuts, and only signs are left."""

from collections.abc import Iterable, Iterator
from functools import partial
from itertools import islice

from p3_client.connection.session import Session
from p3_client.search.finding.exchange import Exchange
from p3_client.search.marks import PhraseMarks
from p3_client.search.match import Match, fetched
from p3_client.search.pipeline import Progress, reported, with_signs
from p3_client.search.question import Question
from p3_common.errors import LimitError


class OwnerPipeline:
    def __init__(
        self, session: Session, question: Question, prefetch: bool, progress: Progress | None
    ) -> None:
        self._question = question
        self._prefetch = prefetch
        self._progress = progress
        limit = None if question.literal and question.limit else question.limit
        try:
            exchange = Exchange(session, question, limit, marks=partial(PhraseMarks, question))
        except LimitError as error:
            raise LimitError(question.with_words_named(str(error))) from None
        self._exchange = exchange
        self.stats, self.left_out = exchange.stats, exchange.left_out
        self.warnings, self.notes = exchange.warnings, exchange.notes
        self.total = None if question.literal else exchange.total

    def cloud_saw(self) -> str:
        return self._exchange.cloud_saw()

    def start(self) -> Iterator[Match]:
        question = self._question
        matches = self._exchange.matches()
        if self._progress:
            matches = reported(matches, self._progress)
        if self._prefetch or question.literal:
            matches = fetched(matches, question.limit)
        return islice(self._with_signs(matches), question.limit) if question.literal else matches

    def _with_signs(self, matches: Iterable[Match]) -> Iterator[Match]:
        count = 0
        for match in with_signs(matches, self.left_out, keep=self._prefetch):
            count += 1
            yield match
        self.total = count
