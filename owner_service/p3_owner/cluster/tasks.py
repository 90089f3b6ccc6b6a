"""What runs on a worker of the index cluster. It sees a segment's words and its index key."""

import os
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

from p3_common import schemes
from p3_common.cluster import membership
from p3_common.cluster.membership import Failure
from p3_common.schemes.base import IndexKey
from p3_common.schemes.corpus import Corpus


@dataclass(frozen=True, repr=False)
class Order:
    scheme: str
    key: IndexKey
    corpus: Corpus


@dataclass(frozen=True, repr=False)
class Built:
    """Stays on its worker, so that the owner never holds a whole index."""

    build_id: bytes
    pieces: list[bytes]


@dataclass(frozen=True, repr=False)
class Piece:
    build_id: bytes
    """Dask builds again if a worker is lost, and no two builds give the same bytes."""
    data: bytes
    is_last: bool


def build(order: Order) -> Built:
    require_wanted = membership.cancellation_check()
    pieces = []
    for piece in schemes.load(order.scheme).index_gen(order.key, order.corpus):
        require_wanted()
        pieces.append(piece)
    return Built(os.urandom(16), pieces)


def piece_of(task_key: Hashable, number: int, dask_worker: Any) -> Piece | Failure | None:
    """Called beside the worker's tasks, so it never waits for another build."""
    built: Built | Failure | None = dask_worker.data.get(task_key)
    if not isinstance(built, Built):
        return built
    return Piece(built.build_id, built.pieces[number], number + 1 == len(built.pieces))
