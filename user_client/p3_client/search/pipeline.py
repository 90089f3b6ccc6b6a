"""From all that the cloud returns to what was asked for: filtered, checked, sorted and cut."""

import heapq
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, islice
from queue import SimpleQueue

from p3_client.connection.session import Session
from p3_client.search.match import Match, fetched
from p3_client.search.question import Question
from p3_client.search.run import SearchRun
from p3_client.search.selection import ORDERS, LeftOut, Selection

Progress = Callable[[int], None]
"""Is told, now and then, how many matches have been looked at."""

_Batches = Iterator[list[Match]]
_PROGRESS_STEP = 100


class Pipeline:
    def __init__(
        self, session: Session, question: Question, prefetch: bool, progress: Progress | None
    ) -> None:
        self.left_out = LeftOut()
        self.selection = Selection(question, session, self.left_out)
        self.total: int | None = None
        """How many there are without the limit, once that is known."""
        self._question = question
        self._prefetch = prefetch
        self._progress = progress
        # The cloud may stop at the limit, or send every content, only if none will be passed over.
        takes_any = self.selection.is_everything and not (question.sort or question.literal)
        opens_all = takes_any or (self.selection.is_everything and question.limit is None)
        self._cloud_limit = question.limit if takes_any or question.limit == 0 else None
        self._opens = prefetch or question.literal
        self.run = SearchRun(session, question, self._cloud_limit, self._opens and opens_all)
        self.stats = self.run.stats

    @property
    def warnings(self) -> Sequence[str]:
        return self.run.issued.warnings

    @property
    def notes(self) -> Sequence[str]:
        return self.run.issued.notes

    def cloud_saw(self) -> str:
        from p3_client.search.advice.disclosure import cloud_saw

        return cloud_saw(self._question, self.run.issued.scheme, self.run.issued.gaps_spelt)

    def start(self) -> Iterator[Match]:
        """A refusal is raised here, and not by the first `next`."""
        batches = self.run.batches()
        first = next(batches, [])
        if not self.run.all_listed and not self.run.contents:
            batches = _read_ahead(batches)
        return self._chosen(chain(first, chain.from_iterable(batches)))

    def _chosen(self, matches: Iterable[Match]) -> Iterator[Match]:
        sort, limit, literal = self._question.sort, self._question.limit, self._question.literal
        if self._progress:
            matches = reported(matches, self._progress)
        if not self.selection.is_everything:
            matches = self.selection.of(matches)
        if literal and sort and limit is not None:
            # In order, so that no more are opened than it takes.
            matches = self._with_signs(self._opened(sorted(matches, key=ORDERS[sort])))
        elif literal:
            matches = self._ordered(self._with_signs(self._opened(matches)))
        else:
            matches = self._opened(islice(self._ordered(matches), limit))
        yield from islice(matches, limit)
        if self._cloud_limit is None and not self.run.all_listed:
            self.run.cancel()

    def _ordered(self, matches: Iterable[Match]) -> Iterable[Match]:
        sort, limit = self._question.sort, self._question.limit
        if self._cloud_limit is None:
            matches = self._counted(matches)
        if not sort:
            return matches
        if limit is None:
            return sorted(matches, key=ORDERS[sort])
        return heapq.nsmallest(limit, matches, key=ORDERS[sort])

    def _counted(self, matches: Iterable[Match]) -> Iterator[Match]:
        count = 0
        for match in matches:
            count += 1
            yield match
        self.total = count

    def _opened(self, matches: Iterable[Match]) -> Iterable[Match]:
        if self._opens and not self.run.contents:
            return fetched(matches, self._question.limit)
        return matches

    def _with_signs(self, matches: Iterable[Match]) -> Iterator[Match]:
        return with_signs(matches, self.left_out, keep=self._prefetch)


def with_signs(matches: Iterable[Match], left_out: LeftOut, *, keep: bool) -> Iterator[Match]:
    """Those whose texts hold a literal question. Their contents are let go, unless to `keep`."""
    for match in matches:
        if match.content_if_it_holds():
            if not keep:
                match.forget_content()
            yield match
        else:
            left_out.other_signs += 1


def reported(matches: Iterable[Match], progress: Progress) -> Iterator[Match]:
    for count, match in enumerate(matches, 1):
        if count % _PROGRESS_STEP == 0:
            progress(count)
        yield match


def _read_ahead(batches: _Batches) -> _Batches:
    """Collect names on a thread, while the owner still knows the state that was searched."""
    ready: SimpleQueue[list[Match] | Exception | None] = SimpleQueue()

    def collect() -> None:
        try:
            for batch in batches:
                ready.put(batch)
            ready.put(None)
        except Exception as error:
            ready.put(error)

    def deliver() -> _Batches:
        while (batch := ready.get()) is not None:
            if isinstance(batch, Exception):
                raise batch
            yield batch

    threading.Thread(target=collect, daemon=True).start()
    return deliver()
