"""The keys of a segment's cards, as the leaves of a tree in which a key gives all below it.

So a few keys give those of all live documents, and none of a removed one.
"""

from collections.abc import Iterable, Iterator
from hashlib import blake2b

from p3_common.wire.owner_pb2 import Branches

_KEY_BYTES = 32
_BITS_A_LEVEL = 2
_CHILDREN = 1 << _BITS_A_LEVEL
_PLACES = [bytes([place]) for place in range(_CHILDREN)]
_FIRST_LEAF = 1 << 32
_ROOT = 1
"""A node's name is its parent's with two more bits, so a leaf's ends in its document's number."""


class CardKeys:
    def __init__(self, nodes: dict[int, bytes]) -> None:
        self._nodes = nodes

    @classmethod
    def from_root(cls, key: bytes) -> "CardKeys":
        return cls({_ROOT: key})

    @classmethod
    def from_branches(cls, branches: Branches) -> "CardKeys":
        return cls(dict(zip(branches.nodes, branches.keys, strict=True)))

    def of(self, number: int) -> bytes:
        """Raises KeyError if no known key is above it."""
        return self._key(_FIRST_LEAF | number)

    def of_each(self, numbers: Iterable[int]) -> list[bytes]:
        """As `of`, and quicker for numbers in order, since neighbours share their parent."""
        keys, known, parent = [], self._nodes, 0
        for number in numbers:
            if (leaf := _FIRST_LEAF | number) in known:
                keys.append(known[leaf])
                continue
            if leaf >> _BITS_A_LEVEL != parent:
                parent = leaf >> _BITS_A_LEVEL
                keyed = _keyed(self._key(parent))
            child = keyed.copy()
            child.update(_PLACES[leaf % _CHILDREN])
            keys.append(child.digest())
        return keys

    def branches(self, segment: bytes, nodes: Iterable[int]) -> Branches:
        names = list(nodes)
        return Branches(segment=segment, nodes=names, keys=map(self._key, names))

    def _key(self, node: int) -> bytes:
        if node in self._nodes or node == _ROOT:
            return self._nodes[node]
        child = _keyed(self._key(node >> _BITS_A_LEVEL))
        child.update(_PLACES[node % _CHILDREN])
        key = child.digest()
        if node < _FIRST_LEAF:
            self._nodes[node] = key
        return key


def _keyed(parent: bytes) -> blake2b:
    return blake2b(key=parent, digest_size=_KEY_BYTES, person=b"p3/cards")


def nodes_sparing(removed: Iterable[int], documents: int) -> Iterator[int]:
    """The fewest nodes that stand above every document but the removed ones."""
    withheld = {_FIRST_LEAF | number for number in removed}
    last = _FIRST_LEAF | documents - 1
    if not withheld:
        levels = -(-(documents - 1).bit_length() // _BITS_A_LEVEL)
        yield last >> levels * _BITS_A_LEVEL
    while withheld and last > _ROOT:
        parents = {node >> _BITS_A_LEVEL for node in withheld}
        for parent in sorted(parents):
            children = range(parent * _CHILDREN, min((parent + 1) * _CHILDREN, last + 1))
            yield from (child for child in children if child not in withheld)
        withheld, last = parents, last >> _BITS_A_LEVEL
