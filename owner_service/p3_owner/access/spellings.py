"""From a typed name to the stored one whose accents are encoded differently."""

from bisect import bisect_left
from collections.abc import Callable
from functools import cache

from p3_common.errors import InputError
from p3_common.text import name_forms

FirstName = Callable[[str], str | None]
"""Gives the least name that starts so, of those that the user may see."""

_LONGEST = 4096
_MOST_FORMS = 64


class Spellings:
    """For one request. What it is not shown has no effect on any answer."""

    def __init__(self, first_name: FirstName) -> None:
        self._first = cache(first_name)

    def of_name(self, typed: str) -> str:
        """Of a document, a record file or a stream. One that is unknown stays as it is."""
        return self._stored(typed, self._is_name) or typed

    def of_tree(self, typed: str, unless_in: "Spellings | None" = None) -> str:
        """The same, but it may also be a folder. `unless_in` has more names that win if exact."""
        stored = self._stored(typed, self._is_tree)
        return typed if not stored or (unless_in and unless_in._is_tree(typed)) else stored

    def of_grant(self, typed: str) -> str:
        """A folder need not exist yet, so as much of its path as does is respelled."""
        if len(typed) > _LONGEST or not name_forms.has_other_forms(typed):
            return typed
        parts = typed.rstrip("/").split("/")

        def forms_at(depth: int) -> list[str]:
            return self._forms("/".join(parts[:depth]), self._is_folder)

        depth = bisect_left(range(1, len(parts) + 1), True, key=lambda depth: not forms_at(depth))
        if not depth:
            return typed
        return "/".join([_only("/".join(parts[:depth]), forms_at(depth)), *parts[depth:]])

    def _is_tree(self, name: str) -> bool:
        return self._is_folder(name) or self._is_name(name)

    def _is_name(self, name: str) -> bool:
        return self._first(name) == name or self._first(f"{name}#") is not None

    def _is_folder(self, name: str) -> bool:
        return self._first(name.rstrip("/") + "/") is not None

    def _stored(self, typed: str, exists: Callable[[str], bool]) -> str | None:
        if len(typed) > _LONGEST or not name_forms.has_other_forms(typed) or exists(typed):
            return None
        bare = typed.rstrip("/")
        slashes = typed[len(bare) :]
        found = self._forms(bare, lambda name: exists(name + slashes))
        return _only(bare, found) + slashes if found else None

    def _forms(self, typed: str, exists: Callable[[str], bool]) -> list[str]:
        """Letter by letter, since each may be stored in either form."""
        starts = [""]
        for forms in name_forms.letters(typed):
            starts = [start + form for start in starts for form in forms]
            if len(forms) > 1:
                starts = [start for start in starts if self._first(start) is not None]
            if len(starts) > _MOST_FORMS:
                raise _ambiguous()
        return list(filter(exists, starts))


def _only(typed: str, stored: list[str]) -> str:
    best, *as_good = name_forms.closest(typed, stored)
    if as_good:
        raise _ambiguous()
    return best


def _ambiguous() -> InputError:
    return InputError(
        "Several stored names look like that one, and differ only in how their accents are "
        "encoded. Copy the one that you mean from `p3 ls`."
    )
