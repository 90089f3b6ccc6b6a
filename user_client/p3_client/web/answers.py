"""The last few searches' hits, kept so that turning a page or opening a hit is no new search."""

import copy
import threading
import time
from collections import OrderedDict
from collections.abc import Sequence
from dataclasses import dataclass

from p3_client.client import Client
from p3_client.search.hit import Hit
from p3_client.search.results import Results
from p3_client.web.question import Question
from p3_common.errors import NotFoundError

HITS_A_PAGE = 10

_KEPT = 8
_FRESH_SECONDS = 300


@dataclass(frozen=True, repr=False)
class Answer:
    results: Results
    hits: list[Hit]
    """These are never opened. So no text is kept, and the owner checks and audits each showing."""
    time: float

    def place_of(self, name: str) -> int:
        for place, hit in enumerate(self.hits):
            if hit.name == name:
                return place
        raise NotFoundError("The search no longer finds this document.")


def opened(hits: Sequence[Hit]) -> list[Hit]:
    copies = [copy.copy(hit) for hit in hits]
    Hit.fetch_all(copies)
    return copies


class Answers:
    def __init__(self, client: Client) -> None:
        self._client = client
        self._lock = threading.Lock()
        self._kept: OrderedDict[Question, Answer] = OrderedDict()

    def to(self, question: Question, *, afresh: bool = False) -> Answer:
        kept = self._kept
        answer = kept.get(question)
        if afresh or answer is None or time.monotonic() - answer.time > _FRESH_SECONDS:
            results = self._client.search(**question.arguments())
            answer = Answer(results, list(results), time.monotonic())
        with self._lock:
            kept[question] = answer
            kept.move_to_end(question)
            if len(kept) > _KEPT:
                kept.popitem(last=False)
        return answer

    def forget(self) -> None:
        """After a change. A search that is under way then adds its answer to the old store."""
        self._kept = OrderedDict()
