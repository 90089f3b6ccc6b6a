"""Calls whose replies come as a stream."""

from collections.abc import Callable, Iterator
from typing import TypeVar

from p3_common.rpc.peer import Peer, Stub

T = TypeVar("T")


def replies_of(
    peer: Peer[Stub], call: Callable[[Stub], Iterator[T]], *, repeatable: bool = True
) -> Iterator[T]:
    """Only the wait for the first is retried."""
    link, replies, first = peer.call(
        lambda link: (link, replies := call(link.stub), next(replies, None)), repeatable=repeatable
    )
    if first is not None:
        with link.explaining():
            yield first
            yield from replies
