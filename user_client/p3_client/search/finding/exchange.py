"""The calls of one query: the owner plans, the client settles what it lacks, and it answers."""

from array import array
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress

from p3_client.connection.session import ATTEMPTS, Session, too_much_change
from p3_client.search.asked import Asked
from p3_client.search.finding import settling
from p3_client.search.finding.tree_marks import Reading, TreeMarks
from p3_client.search.marks import Forms, Marks
from p3_client.search.match import Match, Origin
from p3_client.search.run import Stats
from p3_client.search.selection import LeftOut
from p3_common.errors import P3Error, StaleError
from p3_common.rpc.peer import LONG_CALL
from p3_common.wire import find_pb2 as wire

_FIRST_PAGE = 1000
_LARGEST_PAGE = 10_000


class DeclinedError(P3Error):
    """Under the paper scheme, all of a `search` goes to the cloud."""


class Exchange:
    def __init__(
        self,
        session: Session,
        asked: Asked,
        limit: int | None,
        cursor: str = "",
        marks: Callable[[Forms], Marks] | None = None,
        follow: wire.Follow | None = None,
    ) -> None:
        """It gets the first page at once. Without `marks`, hits are marked by the owner's tree."""
        self.stats = Stats()
        self.left_out = LeftOut()
        self.texts_read = 0
        self._session = session
        self._asked = asked
        self._marks = marks
        self._request = asked.find_request()
        self._request.cursor = cursor
        if follow is not None:
            self._request.follow.CopyFrom(follow)
        self._limit = limit
        self._sent = wire.PhrasesWanted()
        self._given = array("q")
        """The hashes of the names, which take little memory."""
        self._given_before: frozenset[int] = frozenset()
        """In an earlier state of the collection. Only those can come again."""
        self._origin: Origin | None = None
        self._ready: list[Match] = []
        self.response = wire.FindResponse()
        """The latest that had an answer."""
        self._turn_page(_FIRST_PAGE if limit is None else _LARGEST_PAGE)

    @property
    def total(self) -> int:
        return self.response.answer.total

    @property
    def warnings(self) -> Sequence[str]:
        return self.response.warnings

    @property
    def notes(self) -> Sequence[str]:
        return [*self.response.notes, *self._sent.notes]

    def cloud_saw(self) -> str:
        from p3_client.search.advice.disclosure import cloud_saw_of_leaves

        read = bool(self.texts_read or (self._marks and self._asked.literal))
        return cloud_saw_of_leaves(self._sent, read, self.response.scheme)

    def matches(self) -> Iterator[Match]:
        while self._ready or self._goes_on:
            if not self._ready:
                self._turn_page()
            page, self._ready = self._ready[::-1], []
            while page:  # What has been given is let go, or its content would stay in memory.
                yield page.pop()

    def last_cursor(self) -> str:
        """The one after the last match that the limit allows."""
        while self._goes_on:
            self._turn_page()
        return self.response.answer.cursor

    @property
    def _goes_on(self) -> bool:
        return bool(self.response.answer.cursor) and len(self._given) != self._limit

    def _turn_page(self, most: int = _LARGEST_PAGE) -> None:
        left = most if self._limit is None else self._limit - len(self._given)
        self._request.limit = min(most, left)
        self.response = response = self._answered()
        answer, left_out = response.answer, self.left_out
        left_out.elsewhere, left_out.undated = answer.elsewhere, answer.undated
        left_out.at_other_times = answer.at_other_times
        # Later pages are of the same state, and of matches that have been verified.
        self._request.settled.manifest = response.manifest
        self._request.cursor, self._request.verify = answer.cursor, False
        origin = self._origin = self._origin or self._origin_of(response)
        for found in answer.hits:
            if (name := hash(found.name)) not in self._given_before:
                self._given.append(name)
                self._ready.append(match := Match(origin, found.segment, found.number, found))
                match.score = found.score if answer.sort == "relevance" else None

    def _answered(self) -> wire.FindResponse:
        """After a compaction it starts over, in the state that the collection has then."""
        for _ in range(ATTEMPTS):
            with suppress(StaleError):
                while not (response := self._ask()).HasField("answer"):
                    self._settle(response)
                return response
            self._origin, self._given_before = None, frozenset(self._given)
            self._request.ClearField("settled")
            self._request.verify = self._asked.verify
        raise too_much_change()

    def _ask(self) -> wire.FindResponse:
        request = self._request
        response = self._session.ask(lambda owner: owner.Find(request, timeout=LONG_CALL))
        self.stats.count(request.ByteSize(), response.ByteSize())
        self._session.learn_clouds(response.cloud_addresses)
        return response

    def _settle(self, response: wire.FindResponse) -> None:
        settled = self._request.settled
        settled.manifest = response.manifest
        if response.declined:
            self._session.words_to_cloud = True
            raise DeclinedError("This owner sends searches to the cloud.")
        if response.HasField("phrases") and not settled.trapdoor:
            self._sent, settled.trapdoor = response.phrases, response.phrases.trapdoor
            settled.phrases.extend(settling.by_cloud(self._session, response.phrases, self.stats))
        elif response.HasField("texts") and not settled.texts:
            origin, candidates = self._origin_of(response), response.texts.candidates
            leaves = [Reading(each, response.date_order) for each in response.texts.leaves]
            settled.texts.extend(settling.by_texts(origin, candidates, leaves, _forms(response)))
            self.texts_read = len(candidates)
        else:
            raise P3Error("The owner asks for something that this client lacks. Upgrade p3search.")

    def _origin_of(self, response: wire.FindResponse) -> Origin:
        forms = _forms(response)
        if self._marks:
            return Origin(self._session, response.manifest, self._marks(forms))
        phrases = (Reading(each, response.date_order) for each in self._sent.phrases)
        claims = list(zip(phrases, self._request.settled.phrases, strict=False))
        marks = TreeMarks(Reading(response.tree, response.date_order), forms, claims)
        return Origin(self._session, response.manifest, marks)


def _forms(response: wire.FindResponse) -> Forms:
    return {word: list(each.words) for word, each in response.forms.items()}
