"""What the search form holds."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from secrets import token_hex
from typing import Any

from werkzeug.datastructures import MultiDict

from p3_common.query import tree
from p3_common.query.reading import reading
from p3_common.query.tokens import quoted
from p3_common.text.field_names import key_of

_AS_THEY_ARE = ("loose", "literal", "verify", "in_", "since", "until", "sort")


@dataclass(frozen=True, repr=False)
class Question:
    query: str = ""
    manner: str = "all"
    """`all` the words, `any` of them, or the `exact` phrase."""
    conditions: tuple[str, ...] = ()
    """The values of fields that were clicked, each as a query."""
    loose: bool = False
    literal: bool = False
    verify: bool = False
    in_: tuple[str, ...] = ()
    since: str | None = None
    until: str | None = None
    sort: str | None = None
    asking: str = field(default_factory=lambda: token_hex(8))
    """Tells it from the same question at another time, so that asking again searches again."""

    @classmethod
    def from_form(cls, form: MultiDict[str, str]) -> "Question":
        is_of_phrases = "phrase" in form
        return cls(
            query=_query_of_phrases(form) if is_of_phrases else form.get("query", "").strip(),
            manner=form.get("manner", "all"),
            conditions=_each(form, "condition"),
            loose=bool(form.get("loose")),
            literal=bool(form.get("literal")),
            verify=bool(form.get("verify")),
            in_=_each(form, "in"),
            since=form.get("since") or None,
            until=form.get("until") or None,
            sort=form.get("sort") or ("newest" if is_of_phrases else None),
        )

    def as_hinted(self, arguments: Mapping[str, Any]) -> "Question":
        """With these arguments of `Client.find` in place of its own."""
        taken = {name: arguments[name] for name in _AS_THEY_ARE if name in arguments}
        taken["in_"] = tuple(taken.get("in_", ()))
        query, manner = arguments.get("query", ""), "any" if arguments.get("any") else "all"
        hinted = Question(query, manner, asking=self.asking, **taken)
        if query == self.text and (manner == "any") == (self.manner == "any"):
            return replace(hinted, query=self.query, manner=self.manner, conditions=self.conditions)
        return hinted

    def where(self, name: str, value: str) -> "Question":
        """Narrowed to one value of a field."""
        condition = reading(tree.Comparison(key_of(name), "=", value))
        return replace(self, conditions=tuple(dict.fromkeys((*self.conditions, condition))))

    @property
    def text(self) -> str:
        """The whole query. What was typed comes last, where no stray quote can take in the rest."""
        typed = _phrase(self.query) if self.manner == "exact" and self.query else self.query
        return " ".join([*self.conditions, f"({typed})" if self.conditions and typed else typed])

    def arguments(self) -> dict[str, Any]:
        """For `Client.find`."""
        same = {name: getattr(self, name) for name in _AS_THEY_ARE}
        return {"query": self.text, "any": self.manner == "any", **same}

    def to_save(self, understood: str) -> str:
        """A saved search has no switches, so where one is on, its reading takes its place."""
        text = understood if self.loose or self.literal or self.manner == "any" else self.text
        if not self.in_:
            return text or "*"
        folders = reading(tree.any_of(tree.Folder(each.strip("/")) for each in self.in_))
        return f"{folders} {text}".strip()


def _each(form: MultiDict[str, str], name: str) -> tuple[str, ...]:
    return tuple(filter(None, map(str.strip, form.getlist(name))))


def _phrase(typed: str) -> str:
    return quoted(typed.strip('"“”„«»'))


def _query_of_phrases(form: MultiDict[str, str]) -> str:
    """A script may post the fields of `p3 search`: `phrase`, `words`, `or`, `and` and `not`."""

    def term(typed: str) -> str:
        parts = typed.split() if form.get("words") else [typed]
        return _phrase(typed) if len(parts) == 1 else f"({' '.join(map(_phrase, parts))})"

    wanted = " OR ".join(map(term, _each(form, "phrase") + _each(form, "or")))
    unwanted = (f"-{term(each)}" for each in _each(form, "not"))
    return " ".join([wanted, *map(term, _each(form, "and")), *unwanted]).strip()
