"""The terms and operators inside one pair of brackets, as they become a tree."""

from collections.abc import Callable
from typing import NamedTuple

from p3_common.errors import LimitError
from p3_common.query import notes
from p3_common.query.tokens import Scope
from p3_common.query.tree import (
    EVERYTHING,
    Tree,
    all_of,
    any_of,
    negation,
    wanted_terms,
)

MAX_DEPTH = 32
"""Of groups within groups, not counting brackets that change nothing."""


class Item(NamedTuple):
    tree: Tree
    bare: bool = False
    """Whether `--any` makes it optional."""
    depth: int = 0


class Group:
    def __init__(self, scope: Scope | None, optional: bool, note: Callable[[str], None]) -> None:
        self.scope = scope
        self._optional, self._note = optional, note
        self._chains: list[list[Item]] = []
        """All must hold, and in each chain, one of its items."""
        self._required: set[int] = set()
        """The chains beside a typed AND."""
        self._joiner = ""
        self._negations = 0

    def opened(self, scope: Scope | None) -> "Group":
        optional = self._optional and not (scope or self._negations)
        return Group(scope or self.scope, optional, self._note)

    def operator(self, name: str) -> None:
        if name == "NOT":
            self._negations += 1
            return
        self._drop_operators()
        if self._chains:
            self._joiner = name
        else:
            self._note(notes.STRAY_OPERATOR)

    def add(self, item: Item | None) -> None:
        """None is a term without words. It uses up a negation, which must not pass to the next."""
        if self._negations and item:
            tree = negation(item.tree) if self._negations % 2 else item.tree
            item = Item(tree, False, item.depth)
        self._negations = 0
        if item is None:
            return
        if self._joiner == "OR":
            self._chains[-1].append(item)
        else:
            self._chains.append([item])
        if self._joiner == "AND":
            self._required |= {len(self._chains) - 2, len(self._chains) - 1}
        self._joiner = ""

    def closed(self) -> Item | None:
        self._drop_operators()
        items = [_combined(any_of, chain) for chain in self._chains]
        if self._optional and len(items) > 1:
            items = self._with_bare_words_optional(items)
        return _combined(all_of, items) if items else None

    def _with_bare_words_optional(self, items: list[Item]) -> list[Item]:
        optional, required = list[Item](), list[Item]()
        for number, item in enumerate(items):
            is_optional = item.bare and number not in self._required
            (optional if is_optional else required).append(item._replace(bare=is_optional))
        if not optional:
            return required
        # Beside mere filters and negations, a document still needs one of the words.
        if any(wanted_terms(item.tree) for item in required):
            optional.append(Item(EVERYTHING))
        return [_combined(any_of, optional), *required]

    def _drop_operators(self) -> None:
        if self._joiner or self._negations:
            self._note(notes.STRAY_OPERATOR)
        self._joiner, self._negations = "", 0


def _combined(combine: Callable[[list[Tree]], Tree], items: list[Item]) -> Item:
    if len(items) == 1:
        return items[0]
    tree = combine([item.tree for item in items])
    depth = max(item.depth + (type(item.tree) is not type(tree)) for item in items)
    if depth > MAX_DEPTH:
        raise LimitError(f"The query nests more than {MAX_DEPTH} groups. Use fewer brackets.")
    return Item(tree, all(item.bare for item in items), depth)
