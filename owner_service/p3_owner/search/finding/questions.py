"""A request's query as a tree, and the reading that its asker is shown."""

from collections.abc import Callable, Collection
from typing import NamedTuple

from p3_common.errors import InputError
from p3_common.query import parser
from p3_common.query.fold import combination
from p3_common.query.reading import reading
from p3_common.query.terms import tree_of
from p3_common.query.tree import And, Not, Or, Ordered, Shape, Tree, Word, any_of, wanted_terms
from p3_common.text import queries
from p3_common.text.terms import Phrase
from p3_common.wire.find_pb2 import FindRequest
from p3_owner.search.finding.answers.paging import NEWEST, RELEVANCE, SORTS
from p3_owner.settings import Settings


class Question(NamedTuple):
    tree: Tree
    reading: str = ""
    notes: tuple[str, ...] = ()
    unwanted: tuple[Ordered, ...] = ()
    """What the client itself excludes under `--literal`, for which it needs their forms."""


def typed(
    request: FindRequest,
    settings: Settings,
    saved: Callable[[str], str | None],
    fields: Callable[[], Collection[str]] | None = None,
) -> Question:
    """Without `fields`, every name is a field."""
    parsed = parser.parse(
        request.query,
        any_=request.any,
        loose=request.loose,
        literal=request.literal,
        fields=fields,
        saved=saved,
        date_order=settings.date_order,
        max_phrases=settings.max_phrases,
    )
    return Question(parsed.tree, parsed.reading, parsed.notes)


def exact(request: FindRequest, settings: Settings, *, all_to_cloud: bool) -> Question:
    asked = request.exact
    parsed = queries.parse(
        asked.phrase,
        words=asked.words,
        and_=list(asked.and_phrases),
        or_=list(asked.or_phrases),
        not_=list(asked.not_phrases),
        loose=request.loose,
        literal=request.literal,
        max_phrases=settings.max_phrases,
    )
    query = parsed.as_searched()

    def whole(phrases: tuple[Phrase, ...]) -> list[Ordered]:
        return [Ordered(phrase, query.loose) for phrase in phrases]

    tree = tree_of(query)
    if all_to_cloud:
        tree = combination(*map(whole, (query.any_of, query.all_of, query.none_of)))
    return Question(tree, unwanted=tuple(whole(parsed.none_of)))


def sort_of(request: FindRequest, tree: Tree) -> str:
    sort = request.sort or RELEVANCE
    if sort not in SORTS:
        raise InputError(f"That order is not known. Choose one of: {', '.join(SORTS)}.")
    return NEWEST if sort == RELEVANCE and not wanted_terms(tree) else sort


def is_open_at_start(leaf: object) -> bool:
    return isinstance(leaf, Word) and leaf.shape in (Shape.SUFFIX, Shape.PART)


def understood(tree: Tree, matched: dict[Word, list[str]]) -> str:
    """Each end or part of a word is followed by words that it matched. It finds the same."""

    def listing(node: Tree) -> Tree:
        if isinstance(node, Or):
            return any_of(map(listing, node.parts))
        if isinstance(node, And):
            return And(tuple(map(listing, node.parts)))
        if isinstance(node, Not):
            return Not(listing(node.part))
        if isinstance(node, Word) and node in matched:
            return any_of([node, *map(Word, matched[node])])
        return node

    return reading(listing(tree))
