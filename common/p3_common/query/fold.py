"""The one evaluation of a tree, over any kind of set: masks, bits of an int, sets, or a bool.

For groups of documents, fold over sets of groups, and settle a leaf as the groups that have a
document with it. A negation then means that no document of the group has it.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Generic, Protocol, TypeVar

from p3_common.query.tree import And, L, Node, Not, Or


class _Set(Protocol):
    def __and__(self, other: Any, /) -> Any: ...
    def __or__(self, other: Any, /) -> Any: ...
    def __xor__(self, other: Any, /) -> Any: ...


S = TypeVar("S", bound=_Set)


@dataclass(frozen=True, repr=False)
class Bounds(Generic[S]):
    """What is possible but not sure is unknown, and so is its negation."""

    sure: S
    possible: S
    """It includes what is sure."""


def fold(
    tree: Node[Any],
    settle: Callable[[Any, S, bool], S | Bounds[S]],
    among: S,
    has_any: Callable[[S], object] = bool,
) -> Bounds[S]:
    """The members of `among` that meet the tree. No set is changed in place.

    `settle(leaf, still_in, negated)` gives those that have the leaf, and need only be right about
    `still_in`, which is never empty. The fold does the negating: `negated` is told because a
    negation looks at the text and not the name. For masks, `has_any` is `numpy.any`.
    """
    nothing: S = among ^ among
    if not has_any(among):
        return Bounds(nothing, nothing)
    return _Fold(settle, has_any, nothing).visit(tree, among, False)


@dataclass(frozen=True, repr=False)
class _Fold(Generic[S]):
    """A closure that called itself would keep a search's masks until garbage is collected."""

    settle: Callable[[Any, S, bool], S | Bounds[S]]
    has_any: Callable[[S], object]
    nothing: S

    def visit(self, node: Node[Any], still_in: S, negated: bool) -> Bounds[S]:
        if isinstance(node, Not):
            inner = self.visit(node.part, still_in, not negated)
            return Bounds(still_in ^ inner.possible, still_in ^ inner.sure)
        if isinstance(node, And):
            sure = possible = still_in
            for part in node.parts:
                if not self.has_any(possible):
                    break
                inner = self.visit(part, possible, negated)
                sure, possible = sure & inner.sure, inner.possible
            return Bounds(sure, possible)
        if isinstance(node, Or):
            undecided, possible = still_in, self.nothing
            for part in node.parts:
                if not self.has_any(undecided):
                    break
                inner = self.visit(part, undecided, negated)
                undecided, possible = undecided ^ inner.sure, possible | inner.possible
            return Bounds(still_in ^ undecided, possible)
        settled = self.settle(node, still_in, negated)
        if isinstance(settled, Bounds):
            return Bounds(settled.sure & still_in, settled.possible & still_in)
        known = settled & still_in
        return Bounds(known, known)


def combination(any_of: Iterable[L], all_of: Iterable[L], none_of: Iterable[L]) -> And[L]:
    """The shape of every `p3 search`, over leaves of any kind."""
    return And((Or(tuple(any_of)), *all_of, *(Not(leaf) for leaf in none_of)))
