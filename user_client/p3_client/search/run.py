"""A search's calls: a trapdoor from the owner, matches from the cloud, and any keys it lacks."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

import grpc

from p3_client.connection.session import ATTEMPTS, Session, joined, too_much_change
from p3_client.search.cards import Cards, cut_short
from p3_client.search.marks import PhraseMarks
from p3_client.search.match import Match, Origin
from p3_client.search.question import Question
from p3_common.errors import CancelledError, InputError, LimitError, StaleError
from p3_common.formats import documents
from p3_common.rpc.peer import LONG_CALL, SHORT_CALL, Link
from p3_common.rpc.status import UnreachableError
from p3_common.wire import cloud_pb2
from p3_common.wire import owner_pb2 as wire
from p3_common.wire.cloud_pb2_grpc import CloudStub

_Replies = Iterator[cloud_pb2.SearchResponse]


@dataclass
class Stats:
    sent_bytes: int = 0
    received_bytes: int = 0
    candidates: int = 0
    pairings: int = 0

    def count(self, sent: int, received: int) -> None:
        self.sent_bytes += sent
        self.received_bytes += received


class SearchRun:
    def __init__(
        self, session: Session, question: Question, limit: int | None, contents: bool
    ) -> None:
        """The cloud is told `limit`, and to send the `contents` of all that it returns."""
        self.stats = Stats()
        self.contents = contents
        self.all_listed = False
        self.issued = wire.TrapdoorResponse()
        self._session = session
        self._question = question
        self._limit = limit
        self._call: grpc.RpcContext | None = None
        self._cancelled = False
        self._answering = False

    def batches(self) -> Iterator[list[Match]]:
        """After a compaction or a lost connection, the search starts over and repeats nothing."""
        given: set[str] = set()
        reconnected = False
        for _ in range(ATTEMPTS):
            try:
                for batch in self._attempt():
                    fresh = list(
                        {each.name: each for each in batch if each.name not in given}.values()
                    )
                    if self._limit is not None:
                        del fresh[self._limit - len(given) :]
                    given.update(each.name for each in fresh)
                    yield fresh
                return
            except StaleError:
                pass
            except UnreachableError:
                # Only once, since the search itself may be what brings a replica down.
                if reconnected or self._cancelled or not self._answering:
                    raise
                reconnected = True
        raise too_much_change()

    def cancel(self) -> None:
        self._cancelled = True
        if self._call:
            self._call.cancel()

    def _attempt(self) -> Iterator[list[Match]]:
        self.all_listed = self._answering = False
        issued = self._trapdoor()
        if self._limit == 0:
            return
        forms = {word: list(each.words) for word, each in issued.forms.items()}
        origin = Origin(self._session, issued.manifest, PhraseMarks(self._question, forms))
        request = cloud_pb2.SearchRequest(
            trapdoor=issued.trapdoor,
            limit=self._limit or 0,
            contents=self.contents,
            # A content's key is audited as a read, so it is never asked for on a guess. Nothing
            # here may depend on --verify, or the cloud would know when it can cheat.
            proposals=not (self.contents or self._limit or issued.card_keys),
            has_keys=bool(issued.card_keys),
        )
        cards = Cards(origin, issued.card_keys, self.contents, self.stats.count)
        link, replies = self._session.cloud.call(lambda link: (link, self._start(link, request)))
        self._answering = True
        awaited: list[tuple[Match, bytes]] = []
        with link.explaining():
            for reply in self._verified(issued, replies) if self._question.verify else replies:
                if reply.proposed and request.proposals:
                    cards.expect(reply.proposed)
                if not (reply.matches or reply.HasField("summary")):
                    continue
                matches, content_keys = cards.open(reply.matches)
                self.all_listed = reply.HasField("summary")
                if self.all_listed:
                    self.stats.candidates += reply.summary.candidates
                    self.stats.pairings += reply.summary.pairings
                if self.contents:
                    awaited += zip(matches, content_keys, strict=True)
                else:
                    yield matches
                if self.all_listed:
                    break
            else:
                raise cut_short()
            sealed = joined(piece for reply in replies for piece in reply.pieces)
            awaited.reverse()
            while awaited:  # What has been given is let go, or every content would stay in memory.
                match, key = awaited.pop()
                if (content := next(sealed, None)) is None:
                    raise cut_short()
                match.plaintext = documents.unseal(key, content)
                del content  # It may be large, and the caller works while this waits.
                yield [match]
            next(sealed, None)  # Lets the call end in order, in place of being cancelled.

    def _trapdoor(self) -> wire.TrapdoorResponse:
        session, request = self._session, self._question.request()
        request.card_keys = not self.contents
        try:
            issued = session.ask(lambda owner: owner.IssueTrapdoor(request, timeout=SHORT_CALL))
        except LimitError as error:
            raise LimitError(self._question.with_words_named(str(error))) from None
        if not issued.scheme and (request.loose or request.literal):  # It ignored them.
            raise InputError("This owner is too old for --loose and --literal. Upgrade it.")
        self.stats.count(request.ByteSize(), issued.ByteSize())
        self.issued = issued
        self.contents = self.contents and not issued.has_text_copies
        session.learn_clouds(issued.cloud_addresses)
        return issued

    def _start(self, link: Link[CloudStub], request: cloud_pb2.SearchRequest) -> _Replies:
        self._call = call = link.stub.Search(request, timeout=LONG_CALL)
        if self._cancelled:
            call.cancel()
            raise CancelledError("The search was cancelled.")
        self.stats.count(request.ByteSize(), 0)
        replies = map(self._counted, call)
        return chain([next(replies, cloud_pb2.SearchResponse())], replies)

    def _verified(self, issued: wire.TrapdoorResponse, replies: _Replies) -> _Replies:
        """The replies that list matches, once the owner has vouched for all of them."""
        listing = []
        numbers: dict[bytes, set[int]] = defaultdict(set)
        for reply in replies:
            listing.append(reply)
            for found in reply.matches:
                numbers[found.segment].update(found.numbers)
            if reply.HasField("summary"):
                break
        request = wire.VerifyRequest(
            trapdoor=issued.trapdoor,
            manifest=issued.manifest,
            matches=[wire.Documents(segment=s, numbers=sorted(n)) for s, n in numbers.items()],
            limit=self._limit or 0,
        )
        self._session.ask(lambda owner: owner.Verify(request, timeout=LONG_CALL))
        self.stats.count(request.ByteSize(), 0)
        return iter(listing)

    def _counted(self, reply: cloud_pb2.SearchResponse) -> cloud_pb2.SearchResponse:
        self.stats.count(0, reply.ByteSize())
        return reply
