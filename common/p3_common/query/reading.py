"""A tree written as a query that parses back to it, without any flag or saved search."""

import re

from p3_common.query.terms import date_or_number
from p3_common.query.tokens import FOLDER, quoted
from p3_common.query.tree import (
    EVERYTHING,
    And,
    Comparison,
    Date,
    Folder,
    InField,
    Leaf,
    Literal,
    Near,
    Not,
    Number,
    Or,
    Ordered,
    Shape,
    Tree,
    Word,
)
from p3_common.text.queries import written

_PLAIN_VALUE = re.compile(r"[-+]?[a-zA-Z0-9][-+a-zA-Z0-9_./:]*")


def reading(tree: Tree) -> str:
    if isinstance(tree, And):
        return " AND ".join(map(_as_part, tree.parts)) or "*"
    if isinstance(tree, Or):
        return " OR ".join(map(_as_part, tree.parts))
    if isinstance(tree, Not):
        return f"NOT {_as_part(tree.part)}"
    return _of_leaf(tree)


def _as_part(tree: Tree) -> str:
    is_group = isinstance(tree, And | Or) and tree != EVERYTHING
    return f"({reading(tree)})" if is_group else reading(tree)


def _of_leaf(leaf: Leaf) -> str:
    match leaf:
        case Word(letters, shape) if shape in (Shape.WHOLE, Shape.LOOSE):
            return _as_words(letters) + "~" * (shape is Shape.LOOSE)
        case Word():
            return leaf.written
        case Ordered(phrase, loose):
            return quoted(_as_words(written(phrase))) + "~" * loose
        case Literal(_, loose):
            return "=" + quoted(_with_signs(leaf)) + "~" * loose
        case Near(words, between):
            loose = any(word.shape is Shape.LOOSE for word in words)
            typed = " ".join(word.written.removesuffix("~") for word in words)
            return f"{quoted(typed)}~{between}" + "~" * loose
        case Date(day):
            return day.isoformat()
        case Number(digits):
            return digits
        case Folder(name):
            return f"{FOLDER}:{_value(name)}"
        case InField(field, term):
            return f"{_field(field)}:{_of_leaf(term)}"
        case Comparison(field, operator, value):
            return _field(field) + operator + _value(value)


def _as_words(text: str) -> str:
    """An underscore keeps them from being read as a date or a number."""
    if not date_or_number(text, None):
        return text
    return text.replace(" ", "_") if " " in text else text + "_"


def _with_signs(leaf: Literal) -> str:
    """A gap has no signs of its own, so those on both sides of it are written before it."""
    words, signs = leaf.phrase.words, leaf.phrase.signs
    offsets = leaf.phrase.offsets or range(len(words))
    first, *separators = leaf.separators or (signs[0][0], *(after for _, after in signs))
    pieces = [first]
    for place, word in enumerate(words):
        gap = offsets[place + 1] - offsets[place] - 1 if place + 1 < len(offsets) else 0
        pieces += [word, separators[place], *"*" * gap]
    return " ".join(" ".join(pieces).split())


def _field(name: str) -> str:
    return name.replace(" ", "_") + "_" * (name == FOLDER)


def _value(text: str) -> str:
    return text if _PLAIN_VALUE.fullmatch(text) else quoted(text)
