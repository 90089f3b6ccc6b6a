"""One page of the matches, in order of a key and then of their names."""

import heapq
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from p3_common.evaluation import Mask
from p3_common.wire.find_pb2 import Found
from p3_owner.collection.segments.columns import UNDATED, Column
from p3_owner.search.finding.scope import Scope, Stretch

RELEVANCE, NEWEST, OLDEST, NAME = SORTS = "relevance", "newest", "oldest", "name"

Keys = NDArray[Any]
"""One for each match. The least comes first."""
Mark = tuple[float, str]
"""A hit's key and name. No two live documents share a name, and no merge changes one."""


def keys_without_words(scope: Scope, matches: Column, sort: str) -> Keys:
    if sort == NAME:
        return np.zeros(len(matches), np.int8)
    dates = scope.column("modified")[matches]
    return np.where(dates == UNDATED, np.iinfo(np.int64).max, -dates if sort == NEWEST else dates)


def page(
    scope: Scope, matches: Column, keys: Keys, size: int, after: Mark | None
) -> tuple[list[tuple[Mark, Found]], bool]:
    """The hits, and whether more follow them. `matches` are rising positions."""
    if after:
        later = _later(scope, matches, keys, after)
        matches, keys = matches[later], keys[later]
    if more := len(matches) > size:
        first = _first(scope, matches, keys, size)
        matches, keys = matches[first], keys[first]
    hits = zip(keys.tolist(), scope.found(matches), strict=True)
    return sorted((((key, hit.name), hit) for key, hit in hits), key=lambda each: each[0]), more


def _later(scope: Scope, matches: Column, keys: Keys, after: Mark) -> Mask:
    key, name = after
    later: Mask = keys > key
    tied = np.flatnonzero(keys == key)
    for stretch, own, numbers in scope.split(matches[tied]):
        passed = stretch.segment.names_below(name.encode() + b"\0")
        later[tied[own]] = stretch.segment.column("name_rank")[numbers] >= passed
    return later


def _first(scope: Scope, matches: Column, keys: Keys, size: int) -> Mask:
    last = np.partition(keys, size - 1)[size - 1]
    first: Mask = keys <= last
    if np.count_nonzero(first) > size:
        tied = np.flatnonzero(keys == last)
        first[tied] = False
        room = size - int(np.count_nonzero(first))
        ordered = (
            _by_name(stretch, numbers, tied[own], room)
            for stretch, own, numbers in scope.split(matches[tied])
        )
        first[[place for _, place in islice(heapq.merge(*ordered), room)]] = True
    return first


def _by_name(
    stretch: Stretch, numbers: Column, places: Column, most: int
) -> Iterator[tuple[bytes, int]]:
    """A name is read only when the merge of the segments comes to it."""
    ranks = stretch.segment.column("name_rank")[numbers]
    least = ranks.argpartition(most)[:most] if len(ranks) > most else np.arange(len(ranks))
    least = least[ranks[least].argsort()]
    names = map(stretch.segment.name, numbers[least].tolist())
    return zip(names, places[least].tolist(), strict=True)
