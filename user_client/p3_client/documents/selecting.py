"""Picks from a listing what a typed name, folder or pattern stands for."""

import heapq
import re
from collections.abc import Callable, Iterable, Iterator
from fnmatch import fnmatchcase
from typing import TypeVar

from p3_client.connection.session import valid_text
from p3_common.text.name_forms import closest, composed, has_other_forms, shared_start

T = TypeVar("T")
Listing = Callable[[str], Iterable[T]]
"""Gives all whose names start so, by name."""

_WILDCARD = re.compile(r"[*?\[]")


def selected(
    where: str | None,
    listed: Listing[T],
    name_of: Callable[[T], str],
    every_name: Listing[str] | None = None,
) -> Iterator[T]:
    """`every_name` tells what exists, where `listed` leaves some of it out."""
    if not where:
        return iter(listed(""))
    typed = valid_text(where, "A folder or pattern")
    names = every_name or (lambda prefix: map(name_of, listed(prefix)))

    def matching(spelling: str) -> Iterator[T]:
        prefix, wanted = _selector(spelling)
        return (each for each in listed(prefix) if wanted(name_of(each)))

    def in_other_forms() -> Iterator[T]:
        forms = stored_forms(typed, names)
        if not forms and (folder := _folder_before_wildcards(typed)):
            forms = [form + typed.removeprefix(folder) for form in stored_forms(folder, names)]
        return heapq.merge(*(matching(form) for form in forms if form != typed), key=name_of)

    return or_else(matching(typed), in_other_forms)


def or_else(items: Iterable[T], instead: Callable[[], Iterable[T]]) -> Iterator[T]:
    found = False
    for item in items:
        found = True
        yield item
    if not found:
        yield from instead()


def stored_forms(typed: str, names: Listing[str]) -> list[str]:
    """How a name with accents is stored. One that ends in a slash can only be a folder."""
    if not has_other_forms(typed):
        return []
    bare = typed.rstrip("/")
    slashes, looks, depth = typed[len(bare) :], composed(bare), bare.count("/") + 1
    found = set()
    for name in names(shared_start(bare)):
        parts = name.split("/", depth)
        if composed(name).startswith(looks) and (len(parts) > depth or not slashes):
            path = "/".join(parts[:depth])
            files = [] if slashes else [path[:i] for i, sign in enumerate(path) if sign == "#"]
            found |= {each for each in (path, *files) if composed(each) == looks}
            if bare in found:
                break
    return [form + slashes for form in closest(bare, found)]


def _selector(where: str) -> tuple[str, Callable[[str], bool]]:
    """What its names start with, and a test of a name."""
    bare = where.rstrip("/")
    starts = (f"{bare}/",) if where.endswith("/") else (f"{bare}/", f"{bare}#")
    # A name may itself hold a wildcard's signs, so it counts in both senses.
    patterns = (where, f"{bare}/*", f"{where}#*") if _WILDCARD.search(where) else ()
    composed_patterns = list(map(composed, patterns))

    def wanted(name: str) -> bool:
        return (
            name == where
            or name.startswith(starts)
            or any(fnmatchcase(name, pattern) for pattern in patterns)
            or any(fnmatchcase(composed(name), pattern) for pattern in composed_patterns)
        )

    if not patterns:
        return bare, wanted
    folder = _folder_before_wildcards(where)
    return folder + shared_start(_WILDCARD.split(bare)[0].removeprefix(folder)), wanted


def _folder_before_wildcards(where: str) -> str:
    literal, *rest = _WILDCARD.split(where)
    return literal[: literal.rfind("/") + 1] if rest else ""
