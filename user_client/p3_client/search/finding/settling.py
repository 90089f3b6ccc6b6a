"""The leaves that the owner cannot settle: phrases go to the cloud, and others need the texts."""

from collections import defaultdict
from collections.abc import Sequence

from p3_client.connection.purposes import PREVIEWED, reading_as
from p3_client.connection.session import Session
from p3_client.search.cards import cut_short
from p3_client.search.finding.tree_marks import Reading, held
from p3_client.search.marks import Forms
from p3_client.search.match import Match, Origin, fetched
from p3_client.search.run import Stats
from p3_common.errors import NotFoundError, StaleError
from p3_common.rpc.peer import LONG_CALL, Link
from p3_common.rpc.status import TooOldError
from p3_common.wire import cloud_pb2
from p3_common.wire import find_pb2 as wire
from p3_common.wire.cloud_pb2_grpc import CloudStub

_Numbers = defaultdict[bytes, set[int]]


def by_cloud(session: Session, wanted: wire.PhrasesWanted, stats: Stats) -> list[wire.Matches]:
    """For each phrase, the documents in which pairings confirm it."""
    request = cloud_pb2.SearchRequest(trapdoor=wanted.trapdoor, apart=True)

    def attempt(link: Link[CloudStub]) -> list[wire.Matches]:
        found: list[_Numbers] = [defaultdict(set) for _ in wanted.phrases]
        unfinished = set(range(1, len(found) + 1))
        stats.count(request.ByteSize(), 0)
        for reply in link.stub.Search(request, timeout=LONG_CALL):
            stats.count(0, reply.ByteSize())
            if not (reply.matches or reply.HasField("summary")):
                continue
            if not reply.phrase:
                raise TooOldError(f"The cloud at {link.address} is too old for this. Upgrade it.")
            if reply.phrase not in unfinished:
                raise cut_short()
            for each in reply.matches:
                found[reply.phrase - 1][each.segment].update(each.numbers)
            if reply.HasField("summary"):
                unfinished.remove(reply.phrase)
                stats.candidates += reply.summary.candidates
                stats.pairings += reply.summary.pairings
        if unfinished:
            raise cut_short()
        return list(map(_message, found))

    return session.cloud.call(attempt)


def by_texts(
    origin: Origin, candidates: Sequence[wire.Found], leaves: Sequence[Reading], forms: Forms
) -> list[wire.Matches]:
    """For each leaf, the candidates that hold it."""
    found: list[_Numbers] = [defaultdict(set) for _ in leaves]
    long_values = {(each.segment, each.number): each.long_values for each in candidates}
    with reading_as(PREVIEWED):  # Whatever the hits are for, these are not yet hits.
        for match in fetched(Match(origin, each.segment, each.number, each) for each in candidates):
            try:
                text = match.unchecked().text
            except NotFoundError:
                raise StaleError("A candidate was removed or replaced.") from None
            own = long_values[match.segment, match.number]
            for holds, numbers in zip(held(text, leaves, forms, own), found, strict=True):
                if holds:
                    numbers[match.segment].add(match.number)
    return list(map(_message, found))


def _message(numbers: _Numbers) -> wire.Matches:
    return wire.Matches(
        segments=[wire.Numbers(segment=each, numbers=sorted(own)) for each, own in numbers.items()]
    )
