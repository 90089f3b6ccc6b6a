"""What the search form holds."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from secrets import token_hex
from typing import Any

from werkzeug.datastructures import MultiDict


@dataclass(frozen=True, repr=False)
class Question:
    """Its fields are named like the arguments of `Client.search`."""

    phrase: str = ""
    words: bool = False
    loose: bool = False
    literal: bool = False
    verify: bool = False
    and_: tuple[str, ...] = ()
    or_: tuple[str, ...] = ()
    not_: tuple[str, ...] = ()
    in_: tuple[str, ...] = ()
    since: str | None = None
    until: str | None = None
    sort: str = "newest"
    asking: str = field(default_factory=lambda: token_hex(8))
    """Tells it from the same question at another time, so that asking again searches again."""

    @classmethod
    def from_form(cls, form: MultiDict[str, str]) -> "Question":
        def each(name: str) -> tuple[str, ...]:
            return tuple(filter(None, map(str.strip, form.getlist(name))))

        return cls(
            phrase=form.get("phrase", "").strip(),
            words=bool(form.get("words")),
            loose=bool(form.get("loose")),
            literal=bool(form.get("literal")),
            verify=bool(form.get("verify")),
            and_=each("and"),
            or_=each("or"),
            not_=each("not"),
            in_=each("in"),
            since=form.get("since") or None,
            until=form.get("until") or None,
            sort=form.get("sort", "newest"),
        )

    @classmethod
    def from_arguments(cls, arguments: Mapping[str, Any]) -> "Question":
        frozen: dict[str, Any] = {
            name: tuple(value) if isinstance(value, list) else value
            for name, value in arguments.items()
        }
        return cls(**frozen)

    def arguments(self) -> dict[str, Any]:
        return {name: value for name, value in asdict(self).items() if name != "asking"}

    @property
    def narrowings(self) -> int:
        """How many of the options that the form keeps folded away are in use."""
        lists = (self.and_, self.or_, self.not_, self.in_)
        return sum(map(bool, (*lists, self.since, self.until, self.literal, self.sort != "newest")))
