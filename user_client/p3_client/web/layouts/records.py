"""A record as a table of names and values, with the matches marked."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from p3_client.search.hit import Hit
from p3_client.web.excerpt import Place
from p3_client.web.wording import marked

_LONGEST_TO_CLICK = 80
_LARGEST = 100_000
_IN_A_ROW = 8
_CONTEXT = 80
_MARKUP = re.compile(r"<[A-Za-z/].*>|&#?\w+;")
_WITH_ENDING = re.compile(r"(.+?\.[A-Za-z]{3,6})#")
_OF_A_STREAM = re.compile(r"(.+)#[0-9]+\Z")


@dataclass(frozen=True, repr=False)
class Cell:
    name: str
    value: str
    places: tuple[Place, ...]

    @property
    def narrows(self) -> bool:
        """Whether others may well have the same value. Markup is not part of what is compared."""
        is_short = len(self.value) <= _LONGEST_TO_CLICK
        return is_short and any(map(str.isalnum, self.value)) and not _MARKUP.search(self.value)

    @property
    def pieces(self) -> list[tuple[str, bool]]:
        return list(marked(self.value, self.places))

    @property
    def brief(self) -> list[tuple[str, bool]]:
        """Around its first match, or from its start."""
        first, last = self.places[0] if self.places else (0, 0)
        start, end = max(first - _CONTEXT, 0), min(last, first + _CONTEXT) + _CONTEXT
        places = ((low - start, high - start) for low, high in self.places)
        pieces = marked(self.value[start:end], places)
        return [("… " * (start > 0), False), *pieces, (" …" * (end < len(self.value)), False)]


def file_of(name: str) -> str | None:
    """None unless it is named like a record. Both a file's name and a record's id may hold a #."""
    found = _WITH_ENDING.match(name) or _OF_A_STREAM.match(name)
    return found[1] if found else None


def fields_in(hit: Hit) -> list[tuple[str, str]]:
    """A whole file has none here, and a large record's would cost a second read."""
    return hit.fields if file_of(hit.name) and hit.size <= _LARGEST else []


def cells(fields: Iterable[tuple[str, str]], text: str, places: Sequence[Place]) -> list[Cell]:
    """The text has each value on lines of its own, after any title and header."""
    lined, found, end = f"\n{text}\n", [], len(text) + 2
    for name, value in reversed(list(fields)):
        inside: tuple[Place, ...] = ()
        if (start := lined.rfind(f"\n{value}\n", 0, end)) >= 0:
            end, stop = start + 1, start + len(value)
            inside = tuple((a - start, b - start) for a, b in places if start <= a and b <= stop)
        found.append(Cell(name, value, inside))
    return found[::-1]


def for_a_row(every: Sequence[Cell]) -> list[Cell]:
    """Those with matches, and as many of the first as there is room for."""
    kept = sorted(range(len(every)), key=lambda at: not every[at].places)[:_IN_A_ROW]
    return [every[at] for at in sorted(kept)]
