"""The tree of a query. Its words have been through the word rules, and no `repr` shows them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date
from enum import Enum, auto
from typing import Generic, TypeAlias, TypeVar

from p3_common.text.terms import PREFIX_MARK, Phrase

L = TypeVar("L")
L_co = TypeVar("L_co", covariant=True)


class Shape(Enum):
    WHOLE = auto()
    PREFIX = auto()
    SUFFIX = auto()
    PART = auto()
    LOOSE = auto()
    """The word, its other forms and its slips."""


@dataclass(frozen=True, repr=False)
class Word:
    letters: str
    """Without any star."""
    shape: Shape = Shape.WHOLE

    @property
    def written(self) -> str:
        before = PREFIX_MARK * (self.shape in (Shape.SUFFIX, Shape.PART))
        after = PREFIX_MARK * (self.shape in (Shape.PREFIX, Shape.PART))
        return before + self.letters + after + "~" * (self.shape is Shape.LOOSE)


@dataclass(frozen=True, repr=False)
class Ordered:
    """A phrase of several words, or a loose quantity such as `5mg`, which may be written as two."""

    phrase: Phrase
    loose: bool = False


@dataclass(frozen=True, repr=False)
class Literal:
    """A phrase with its signs, which only a text can settle."""

    phrase: Phrase
    loose: bool = False
    separators: tuple[str, ...] = field(default=(), compare=False)
    """As typed around the words. The signs of `™` are `TM`, which would read back as a word."""


@dataclass(frozen=True, repr=False)
class Near:
    """Words in any order in one field, with at most `between` words between the first and last."""

    words: tuple[Word, ...]
    between: int


@dataclass(frozen=True, repr=False)
class Date:
    """A day in its usual spellings. One that was typed ambiguously is an `Or` of two."""

    day: date
    order: str | None = None
    """`dmy` or `mdy`, if the owner has decided how a date in figures is read."""


@dataclass(frozen=True, repr=False)
class Number:
    """A long number, however its digits are grouped."""

    digits: str


Term: TypeAlias = Word | Ordered | Literal | Near | Date | Number
"""A leaf that is looked for in words."""


@dataclass(frozen=True, repr=False)
class Folder:
    name: str
    """As typed, without a slash at either end."""


@dataclass(frozen=True, repr=False)
class InField:
    field: str
    """The words of its name, with blanks between them."""
    term: Term


@dataclass(frozen=True, repr=False)
class Comparison:
    field: str
    operator: str
    """One of `=`, `<`, `<=`, `>` and `>=`."""
    value: str
    """As typed, since the field's kind decides how it is read."""


Leaf: TypeAlias = Term | Folder | InField | Comparison


@dataclass(frozen=True, repr=False)
class And(Generic[L_co]):
    parts: "tuple[Node[L_co], ...]"


@dataclass(frozen=True, repr=False)
class Or(Generic[L_co]):
    """With `EVERYTHING` as its last part it always holds, and the others only rank."""

    parts: "tuple[Node[L_co], ...]"


@dataclass(frozen=True, repr=False)
class Not(Generic[L_co]):
    part: "Node[L_co]"


Node: TypeAlias = And[L] | Or[L] | Not[L] | L
Tree: TypeAlias = Node[Leaf]

EVERYTHING: And[Leaf] = And(())


def all_of(parts: Iterable[Tree]) -> Tree:
    flat = (each for part in parts for each in (part.parts if isinstance(part, And) else [part]))
    distinct = tuple(dict.fromkeys(flat))
    return distinct[0] if len(distinct) == 1 else And(distinct)


def any_of(parts: Iterable[Tree]) -> Tree:
    flat = (each for part in parts for each in (part.parts if isinstance(part, Or) else [part]))
    distinct = tuple(sorted(dict.fromkeys(flat), key=lambda part: part == EVERYTHING))
    if not distinct:
        return Not(EVERYTHING)
    return distinct[0] if len(distinct) == 1 else Or(distinct)


def negation(part: Tree) -> Tree:
    return part.part if isinstance(part, Not) else Not(part)


def leaves(tree: Node[L]) -> Iterator[tuple[L, bool]]:
    """Each in the order typed, and whether an odd number of negations stands over it."""
    waiting: list[tuple[Node[L], bool]] = [(tree, False)]
    while waiting:
        node, negated = waiting.pop()
        if isinstance(node, And | Or):
            waiting += [(part, negated) for part in reversed(node.parts)]
        elif isinstance(node, Not):
            waiting.append((node.part, not negated))
        else:
            yield node, negated


def wanted_terms(tree: Tree) -> list[Term]:
    """Those that are not negated, in a field or not: what ranks a hit and is marked in it."""
    wanted = (leaf for leaf, negated in leaves(tree) if not negated)
    terms = (leaf.term if isinstance(leaf, InField) else leaf for leaf in wanted)
    return list(dict.fromkeys(term for term in terms if isinstance(term, Term)))
