"""Builds indexes on the owner's own Dask cluster."""

import asyncio
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import count
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

from p3_common.cluster.link import ClusterLink, Session
from p3_common.cluster.membership import Failure, guarded, task_key
from p3_common.cluster.purpose import Purpose
from p3_common.errors import UnavailableError
from p3_common.schemes.base import IndexKey, Scheme
from p3_common.schemes.corpus import Corpus
from p3_owner.cluster.tasks import Order, Piece, build, piece_of

_PIECES_AHEAD = 2
_PIECE_SECONDS = 60.0
_IDLE_SECONDS = 0.25
_POLL_SECONDS = 0.01


class ClusterIndexer:
    """An Indexer."""

    def __init__(self, scheduler: str, tls: Path | None) -> None:
        self.link = ClusterLink(Purpose.INDEX, scheduler, tls)

    def __call__(self, scheme: Scheme, key: IndexKey, corpus: Corpus) -> Iterator[bytes]:
        pieces: SimpleQueue[bytes | None] = SimpleQueue()
        job = self.link.start(partial(_build, Order(scheme.name, key, corpus), pieces))
        job.add_done_callback(lambda _: pieces.put(None))
        try:
            while (piece := _next_or_empty(pieces)) is not None:
                yield piece
            job.result()
        finally:
            job.cancel()

    def close(self) -> None:
        self.link.close()


def _next_or_empty(pieces: SimpleQueue[bytes | None]) -> bytes | None:
    """An empty piece now and then gives the caller its chance to cancel a long build."""
    with suppress(Empty):
        return pieces.get(timeout=_IDLE_SECONDS)
    return b""


async def _build(order: Order, pieces: SimpleQueue[bytes | None], session: Session) -> None:
    client = session.client
    future = client.submit(guarded, build, order, key=task_key(Purpose.INDEX))
    try:
        worker = await _holder(client, future)
        build_id = None
        for number in count():
            async with asyncio.timeout(_PIECE_SECONDS):
                answers = await client.run(piece_of, future.key, number, workers=[worker])
            piece: Piece | Failure | None = answers[worker]
            if isinstance(piece, Failure):
                raise piece.error()
            if piece is None or build_id not in (None, piece.build_id):
                raise UnavailableError(
                    "An index worker was lost while it handed over a segment. Try again."
                )
            build_id = piece.build_id
            pieces.put(piece.data)
            if piece.is_last:
                return
            while pieces.qsize() >= _PIECES_AHEAD:
                await asyncio.sleep(_POLL_SECONDS)
    finally:
        future.release()  # Stops the build, and frees the words and the index on the cluster.


async def _holder(client: Any, future: Any) -> str:
    """The worker that has the result, once one has. Awaiting the future would fetch it whole."""
    while True:
        if future.status in ("error", "cancelled"):
            await future  # Raises.
        if future.done() and (holders := (await client.who_has([future])).get(future.key)):
            return str(holders[0])
        await asyncio.sleep(_POLL_SECONDS)
