"""From what people type into a search box to a tree. Nothing is a syntax error, but limits hold."""

import re
from collections.abc import Callable, Collection, Hashable
from dataclasses import dataclass, field
from functools import cache

from p3_common.errors import InputError, LimitError
from p3_common.query import notes
from p3_common.query.groups import Group, Item
from p3_common.query.reading import reading
from p3_common.query.terms import date_or_number, terms_in, word_of
from p3_common.query.tokens import Scope, Typed, tokens
from p3_common.query.tree import (
    EVERYTHING,
    Comparison,
    Date,
    Folder,
    InField,
    Literal,
    Number,
    Ordered,
    Term,
    Tree,
    all_of,
    any_of,
    leaves,
)

MAX_CHARACTERS = 32_768
MAX_TERMS = 1024
"""Both include the saved searches that a query uses."""
MAX_SAVED_DEPTH = 8

_SURROGATE = re.compile("[\ud800-\udfff]")
_SHORT_NUMBERS = re.compile(r"(?<!\S)[0-9]{2,5} [0-9]{3,4} [0-9]{3,4}(?!\S)")


@dataclass(frozen=True, repr=False)
class Parsed:
    tree: Tree
    reading: str
    notes: tuple[str, ...]


def parse(
    typed: str,
    *,
    any_: bool = False,
    loose: bool = False,
    literal: bool = False,
    fields: Callable[[], Collection[str]] | None = tuple,
    saved: Callable[[str], str | None] = lambda name: None,
    date_order: str | None = None,
    max_phrases: int = 16,
) -> Parsed:
    """`fields` gives those of the user's documents, each as its words with blanks between them.

    It is called only if the query may name one. With None, every name is a field. `saved` gives
    the text of a saved search, which takes the place of its `@name` and is read without flags.
    """
    for split_joined in (False, True)[: 1 + any_]:
        parser = _Parser(fields and cache(fields), saved, date_order, split_joined)
        item = parser.read(typed, _Flags(any_, loose, literal), ())
        tree = item.tree if item else EVERYTHING
        if (count := count_phrases(tree)) <= max_phrases:
            understood = reading(tree)
            _require_within(len(understood), sum(1 for _ in leaves(tree)))
            return Parsed(tree, understood, tuple(parser.notes))
    raise LimitError(
        f"The query has {count} phrases, and the limit is {max_phrases}. "
        "Split it into several searches."
    )


def read_back(understood: str, date_order: str | None = None) -> Tree:
    """The tree of a reading, for one who does not know the collection."""
    return parse(understood, fields=None, date_order=date_order, max_phrases=MAX_TERMS).tree


def count_phrases(tree: Tree) -> int:
    """A number is one, and so is a date, with its day and month either way round."""
    phrases: set[Hashable] = set()
    for leaf, _ in leaves(tree):
        term = leaf.term if isinstance(leaf, InField) else leaf
        if isinstance(term, Date):
            phrases.add((term.day.year, frozenset((term.day.month, term.day.day))))
        elif isinstance(term, Ordered | Literal | Number):
            phrases.add(term)
    return len(phrases)


@dataclass(frozen=True)
class _Flags:
    any_: bool = False
    loose: bool = False
    literal: bool = False


@dataclass(repr=False)
class _Parser:
    fields: Callable[[], Collection[str]] | None
    saved: Callable[[str], str | None]
    date_order: str | None
    split_joined: bool
    """Whether an optional term such as `follow-up` stands for its words, not for a phrase."""
    notes: dict[str, None] = field(default_factory=dict)
    characters: int = 0
    terms: int = 0

    def note(self, note: str) -> None:
        self.notes[note] = None

    def read(self, typed: str, flags: _Flags, within: tuple[str, ...]) -> Item | None:
        """`within` names the saved searches that are being read."""
        self.characters += len(typed)
        _require_within(self.characters, self.terms)
        typed, undecodable = _SURROGATE.subn("\ufffd", typed)
        if undecodable:
            self.note(notes.NOT_UNICODE)
        if _SHORT_NUMBERS.search(typed):
            self.note(notes.SPACED_NUMBER)

        groups, scope, signs = [Group(None, flags.any_, self.note)], None, ""
        for token in tokens(typed, self.fields, flags.any_ or flags.literal, self.note):
            if isinstance(token, Typed):
                self.terms += 1
                _require_within(self.characters, self.terms)
                token = token if token.quoted else token._replace(text=signs + token.text)
                item = self._item(token, scope or groups[-1].scope, flags, within)
                groups[-1].add(item)
                # As in `INR > 2`, signs that stand alone go with the next word.
                signs = token.text if flags.literal and not item and token.text != "-" else ""
                if not item and not signs and token.text != "-":
                    self.note(notes.NO_WORD)
            elif token == "(":
                groups.append(groups[-1].opened(scope))
            elif token == ")" and len(groups) > 1:
                groups[-2].add(groups[-1].closed())
                groups.pop()
            elif token == ")":
                self.note(notes.STRAY_BRACKET)
            elif isinstance(token, str):
                groups[-1].operator(token)
            scope = token if isinstance(token, Scope) else None
        while len(groups) > 1:
            self.note(notes.STRAY_BRACKET)
            groups[-2].add(groups[-1].closed())
            groups.pop()
        return groups[0].closed()

    def _item(
        self, token: Typed, scope: Scope | None, flags: _Flags, within: tuple[str, ...]
    ) -> Item | None:
        if scope and scope.field is None:
            name = token.whole.strip("/")
            return Item(Folder(name) if name else EVERYTHING)
        if scope and scope.field and not scope.takes_words:
            return Item(Comparison(scope.field, scope.operator, token.whole))
        if not token.quoted:
            if not token.text.strip("*＊"):
                return Item(EVERYTHING)
            if token.text[0] in "@＠" and token.text[1:] and not scope:
                if item := self._saved(token.text[1:], within):
                    return item
                self.note(notes.NO_SUCH_SAVED)
            if token.text in ("or", "not") and not flags.any_:
                self.note(notes.SMALL_OPERATOR)
        return self._words(token, scope.field if scope else None, flags)

    def _words(self, token: Typed, in_field: str | None, flags: _Flags) -> Item | None:
        def placed(term: Term) -> Tree:
            return InField(in_field, term) if in_field else term

        bare = not (token.quoted or in_field)
        loose, literal = flags.loose or token.loose, flags.literal or token.literal
        as_typed = literal or token.between is not None
        if not as_typed and (meant := date_or_number(token.text, self.date_order)):
            return Item(any_of(map(placed, meant)), bare, len(meant) - 1)
        terms = terms_in(token.text, loose, literal, token.between, self.note)
        match terms:
            case []:
                return None
            case [Ordered(phrase) | Literal(phrase)] if bare and self.split_joined:
                self.note(notes.PHRASES_SPLIT)
                return Item(any_of(word_of(word, loose) for word in phrase.words), bare, 1)
        return Item(all_of(map(placed, terms)), bare, int(len(terms) > 1))

    def _saved(self, name: str, within: tuple[str, ...]) -> Item | None:
        typed = self.saved(name)
        if typed is None:
            return None
        if name in within:
            raise InputError("A saved search uses itself. Save it again without that @name.")
        if len(within) == MAX_SAVED_DEPTH:
            raise LimitError(
                f"Saved searches use each other more than {MAX_SAVED_DEPTH} deep. Write one out."
            )
        item = self.read(typed, _Flags(), (*within, name))
        return item._replace(bare=False) if item else Item(EVERYTHING)


def _require_within(characters: int, terms: int) -> None:
    if characters > MAX_CHARACTERS or terms > MAX_TERMS:
        raise LimitError(
            f"Written out, the query has more than {MAX_TERMS:,} terms or "
            f"{MAX_CHARACTERS:,} characters. Shorten it, or split it into several searches."
        )
