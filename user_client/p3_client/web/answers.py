"""The last few searches' hits, kept so that turning a page or opening a hit is no new search."""

import copy
import threading
import time
from collections import OrderedDict
from collections.abc import Sequence
from dataclasses import dataclass, replace

from p3_client.client import Client
from p3_client.search.finding.results import FindResults
from p3_client.search.hit import Hit
from p3_client.web.question import Question
from p3_common.errors import LimitError

HITS_A_PAGE = 10
MOST_HITS = 10_000
"""That can be paged through. An export has them all."""

_HITS_AT_ONCE = 3 * HITS_A_PAGE
_COUNTED = ("folder", "month", "*")
_KEPT = 8
_FRESH_SECONDS = 300


@dataclass(frozen=True, repr=False)
class Answer:
    results: FindResults
    """Of the first page, with which the total and the counts come."""
    hits: list[Hit]
    """These are never opened. So no text is kept, and the owner checks and audits each showing."""
    cursor: str | None
    time: float

    def place_of(self, name: str) -> int | None:
        return next((place for place, hit in enumerate(self.hits) if hit.name == name), None)


def opened(hits: Sequence[Hit]) -> list[Hit]:
    copies = [copy.copy(hit) for hit in hits]
    Hit.fetch_all(copies)
    return copies


class Answers:
    def __init__(self, client: Client) -> None:
        self._client = client
        self._lock = threading.Lock()
        self._kept: OrderedDict[Question, Answer] = OrderedDict()

    def to(self, question: Question, page: int = 1, *, afresh: bool = False) -> Answer:
        """With the hits up to the end of that page, for at most one search."""
        kept, wanted = self._kept, min(max(page, 1) * HITS_A_PAGE, MOST_HITS)
        answer = kept.get(question)
        if afresh or answer is None or time.monotonic() - answer.time > _FRESH_SECONDS:
            results = self._first(question, max(wanted, _HITS_AT_ONCE))
            answer = Answer(results, list(results), results.cursor, time.monotonic())
        elif answer.cursor and len(answer.hits) < wanted:
            limit = max(wanted - len(answer.hits), _HITS_AT_ONCE)
            more = self._client.find(**question.arguments(), limit=limit, cursor=answer.cursor)
            answer = replace(answer, hits=[*answer.hits, *more], cursor=more.cursor)
        with self._lock:
            kept[question] = answer
            kept.move_to_end(question)
            if len(kept) > _KEPT:
                kept.popitem(last=False)
        return answer

    def forget(self) -> None:
        """After a change. A search that is under way then adds its answer to the old store."""
        self._kept = OrderedDict()

    def _first(self, question: Question, limit: int) -> FindResults:
        try:
            return self._client.find(**question.arguments(), limit=limit, count_by=_COUNTED)
        except LimitError:  # Having too many folders to count must not cost the hits.
            return self._client.find(**question.arguments(), limit=limit)
