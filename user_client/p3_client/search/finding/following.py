"""Each match that arrives, once. It asks at intervals, so it holds nothing of the owner's."""

import re
import threading
from collections.abc import Iterator
from functools import partial

from p3_client.connection.session import ATTEMPTS, Session, valid_text
from p3_client.search.finding.exchange import Exchange
from p3_client.search.finding.inquiry import Inquiry
from p3_client.search.hit import Hit
from p3_client.search.match import fetched
from p3_client.search.results import Warn
from p3_common.errors import CancelledError, InputError, NotFoundError, StaleError, UnavailableError
from p3_common.wire.find_pb2 import Follow

_PAUSE_SECONDS = 0.5
_COUNT = re.compile(r"^[\d,]+")
"""A note is not told again because its count has risen."""


class Following(Iterator[Hit]):
    """An iterator of hits in the order of their arrival, which waits for the next."""

    def __init__(
        self,
        session: Session,
        inquiry: Inquiry,
        after: str | None = None,
        *,
        prefetch: bool = False,
        stop: threading.Event | None = None,
        warn: Warn = lambda message: None,
    ) -> None:
        """Whatever is stored after this returns will be seen."""
        if after is not None and not valid_text(after, "The cursor"):
            raise InputError("The cursor is empty. Give a match's, or none to start from now.")
        self._ask = partial(Exchange, session, inquiry, None)
        self._prefetch, self._warn = prefetch, warn
        self._stop = stop or threading.Event()
        self._told: set[str] = set()
        self._left = inquiry.limit
        first = self._ask(follow=Follow(after=after or ""))
        self.understood = first.response.understood
        """How the query was read."""
        self.cursor: str = after or first.response.answer.followed_to
        """Resumes after the last hit that was given."""
        self._tell(first)
        self._hits = self._outlasting(first)

    def __next__(self) -> Hit:
        if self._left == 0 or self._stop.is_set():
            raise StopIteration
        hit = next(self._hits)
        self._left = self._left and self._left - 1
        return hit

    def _outlasting(self, ready: Exchange | None) -> Iterator[Hit]:
        is_out = False
        missed_at, misses = "", 0
        while not self._stop.is_set():
            try:
                exchange, ready = ready or self._ask(follow=Follow(after=self.cursor)), None
                if is_out:
                    self._warn("Following again.")
                is_out = False
                yield from self._given(exchange)
                if exchange.response.answer.more_arrived:
                    continue
            except (NotFoundError, StaleError):
                # A match was moved or removed before it was read. The owner knows which.
                missed_at, misses = self.cursor, 1 + misses * (missed_at == self.cursor)
                if misses == ATTEMPTS:
                    raise
            except (UnavailableError, CancelledError) as error:
                if not is_out:
                    self._warn(f"Waiting. {error}")
                is_out = True
            self._stop.wait(_PAUSE_SECONDS)

    def _given(self, exchange: Exchange) -> Iterator[Hit]:
        self._tell(exchange)
        answer, matches = exchange.response.answer, exchange.matches()
        if self._prefetch:
            matches = fetched(matches, self._left)
        for match, found in zip(matches, answer.hits, strict=True):
            if self._prefetch:
                match.content()
            hit = Hit(match)
            self.cursor = hit.cursor = found.cursor
            yield hit
        self.cursor = answer.followed_to

    def _tell(self, exchange: Exchange) -> None:
        for remark in (*exchange.warnings, *exchange.notes):
            if (kind := _COUNT.sub("", remark)) not in self._told:
                self._told.add(kind)
                self._warn(remark)
