"""Random documents and queries, and a plain scan that shares nothing with the owner's search."""

import re
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from itertools import product
from typing import NamedTuple

from p3_common.text.words import split

FORMS = {
    "fracture": ["fracture", "fractures", "fractured", "fractrue"],
    "fall": ["fall", "falls", "falling"],
}
COMMON = ["chest", "pain", "fall", "warfarin"]
WORDS = [*COMMON * 4, *FORMS["fracture"], *FORMS["fall"], "simvastatin", "statin", "cardiac"]
FIGURES = {
    "march": ["4 March 1951", "04-Mar-1951", "1951-03-04", "March 4th, 1951"],
    "april": ["3 April 1951", "1951-04-03T09:30"],
    "either": ["04/03/1951", "04.03.1951", "3/4/1951"],
    "number": ["9432234302", "943 223 4302", "94-32-23-43-02"],
    "other": ["943 223 4303", "4 March 1952"],
}
TYPED_FIGURES = {
    "1951-03-04": ["march", "either"],
    "04/03/1951": ["march", "april", "either"],
    "9432234302": ["number"],
    '"943 2234 302"': ["number"],
}
FOLDERS = ["ward", "ward/chest pain", "ward/east", "ward2", "lab/fall"]
RECORDS = "ward/east/readings.jsonl"
DAYS = [datetime(2026, 3, 30, 12, tzinfo=UTC) + timedelta(days=n) for n in range(4)]
SAVED = {"statins": "simvastatin OR statin"}


class Document(NamedTuple):
    name: str
    text: str
    date: datetime

    @property
    def file(self):
        return self.name.partition("#")[0]


class Query(NamedTuple):
    typed: str
    holds: Callable
    """Takes a group of documents, and whether names are left out."""


def draw_text(chooser, most):
    """A word stands between any two figures, so that they do not run into a third."""
    text = chooser.choice(WORDS)
    for _ in range(chooser.randrange(most)):
        if chooser.random() < 0.2:
            text += " " + chooser.choice(FIGURES[chooser.choice(list(FIGURES))])
        text += chooser.choice("   /") + chooser.choice(WORDS)
    return text


def draw_name(chooser, number):
    title = draw_text(chooser, 2).replace("/", "-") if chooser.random() < 0.4 else "note"
    return f"{chooser.choice(FOLDERS)}/d{number} {title}.txt"


def draw_query(chooser, depth=2):
    kind = chooser.choice(["leaf", "and", "or", "not"]) if depth else "leaf"
    if kind == "leaf":
        return _draw_leaf(chooser)
    first, second = (draw_query(chooser, depth - 1) for _ in range(2))
    if kind == "not":
        return Query(f"NOT ({first.typed})", lambda group, bare: not first.holds(group, not bare))
    sign, join = (chooser.choice([" ", " AND "]), all) if kind == "and" else (" OR ", any)
    return Query(
        f"({first.typed}){sign}({second.typed})",
        lambda group, bare: join(part.holds(group, bare) for part in (first, second)),
    )


def _draw_leaf(chooser):
    a, b = chooser.sample(COMMON, 2)
    word, loose, span = chooser.choice(WORDS), chooser.choice(list(FORMS)), chooser.randrange(3)
    figure, place = chooser.choice(list(TYPED_FIGURES)), chooser.choice([*FOLDERS, RECORDS])
    written = [re.escape(each) for kind in TYPED_FIGURES[figure] for each in FIGURES[kind]]
    forms = "|".join(FORMS[loose])
    leaves = [
        _in_words(word, word),
        _in_words(a, a),
        _in_words(f"{word[:4]}*", rf"{word[:4]}\w*"),
        _in_words(f"*{word[-3:]}", rf"\w*{word[-3:]}"),
        _in_words(f"*{word[1:4]}*", rf"\w*{word[1:4]}\w*"),
        _in_words(f"{loose}~", forms),
        _in_words(f'"{a} {b}"', f"{a} {b}"),
        _in_words(f"{a}-{word[:3]}*", rf"{a} {word[:3]}\w*"),
        _in_words(f'"{a} * {b}"', rf"{a} \S+ {b}"),
        _in_words(f'"chest {loose}"~', f"chest (?:{forms})"),
        _in_words("@statins", "simvastatin|statin"),
        _in_words(
            f'"{a} {b}"~{span}',
            "|".join(
                rf"{x} (?:\S+ ){{0,{span}}}{y}" for x, y in product((a, b), repeat=2) if x != y
            ),
        ),
        _in_strings(f'="{a}/{b}"', re.compile(rf"\b{a}/{b}\b").search),
        _in_strings(figure, re.compile("|".join(written).replace("/", "[-/]")).search),
        Query(f'in:"{place}"', lambda group, bare: any(is_within(d, place) for d in group)),
    ]
    return chooser.choice(leaves)


def is_within(document, place):
    return document.file == place or document.file.startswith(f"{place}/")


def _in_words(typed, pattern):
    return _in_strings(
        typed, lambda text: re.search(f" (?:{pattern}) ", f" {' '.join(split(text))} ")
    )


def _in_strings(typed, has):
    return Query(
        typed, lambda group, bare: any(has(d.text) or (not bare and has(d.name)) for d in group)
    )
