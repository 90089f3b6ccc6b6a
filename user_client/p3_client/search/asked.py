"""What `search` and `find` take alike: how words match, filters, the order and the limit."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, fields
from datetime import date
from operator import attrgetter
from typing import Any, ClassVar, Self

from p3_client.connection.session import valid_text
from p3_client.documents import dates
from p3_client.documents.dates import When
from p3_common.errors import InputError
from p3_common.wire.find_pb2 import FindRequest

Phrases = str | Iterable[str] | None

SORTS = ("name", "newest", "oldest", "relevance")


def verifies_by_default() -> bool:
    return os.environ.get("P3_VERIFY", "").lower() not in ("", "0", "false", "no", "off")


@dataclass(frozen=True, repr=False, kw_only=True)
class Asked:
    """Its fields are named like the arguments of the client's call, and like the flags."""

    COMMAND: ClassVar[str]

    loose: bool = False
    language: str | None = None
    literal: bool = False
    in_: tuple[str, ...] = ()
    since: When | None = None
    until: When | None = None
    sort: str | None = None
    limit: int | None = None
    verify: bool = False

    def __post_init__(self) -> None:
        if not all(valid_text(folder, "A folder").rstrip("/") for folder in self.in_):
            raise InputError("--in needs a folder: a name's start up to a slash, such as `ward`.")
        valid_text(self.language or "", "The language")
        if self.sort not in (None, *SORTS):
            raise InputError("Sort by name, newest, oldest or relevance.")
        if self.limit is not None and not (
            isinstance(self.limit, int) and 0 <= self.limit < 1 << 63
        ):
            raise InputError("The limit must be a whole number, 0 or more.")

    @classmethod
    def of(cls, **arguments: Any) -> Self:
        """From the call's arguments, where a list may be one str or any iterable."""
        if arguments.get("verify") is None:
            arguments["verify"] = verifies_by_default()
        for field in fields(cls):
            if field.default == ():
                arguments[field.name] = _listed(arguments.get(field.name), field.name)
            elif field.default is False:
                arguments[field.name] = bool(arguments.get(field.name))
        return cls(**arguments)

    def period(self) -> tuple[int | None, int | None]:
        """The first and the last microsecond, where there is one."""
        first = None if self.since is None else dates.span(self.since, "--since")[0]
        last = None if self.until is None else dates.span(self.until, "--until")[1]
        if first is not None and last is not None and first > last:
            raise InputError("--since is later than --until. Swap them.")
        return first, last

    def find_request(self) -> FindRequest:
        """For the owner's way."""
        first, last = self.period()
        return FindRequest(
            loose=self.loose,
            language=self.language or "",
            literal=self.literal,
            verify=self.verify,
            within=self.in_,
            since=first,
            until=last,
            sort=self.sort or "",
        )

    def filters(self) -> list[str]:
        """In words."""
        described = {
            f"in {' or '.join(self.in_)}": self.in_,
            f"since {self.since}": self.since,
            f"until {self.until}": self.until,
        }
        return [text for text, applies in described.items() if applies]

    def arguments(self) -> dict[str, Any]:
        """For the client's call: what was typed comes first, and defaults are left out."""
        ordered = sorted(fields(self), key=attrgetter("kw_only"))
        values = ((each.name, getattr(self, each.name), each.default) for each in ordered)
        return {name: _plain(value) for name, value, default in values if value != default}

    def command(self, *more_flags: str) -> list[str]:
        """The arguments of `p3` that ask the same."""
        (_, typed), *others = self.arguments().items()
        flags = []
        for name, value in others:
            flag = f"--{name.rstrip('_').replace('_', '-')}"
            if value is True:
                flags.append(flag)
            else:
                for each in value if isinstance(value, list) else [value]:
                    flags += [flag, str(each)]
        flags += more_flags
        if typed.startswith("-"):
            return [self.COMMAND, *flags, "--", typed]
        return [self.COMMAND, typed, *flags]


def _listed(values: Phrases, what: str) -> tuple[str, ...]:
    if isinstance(values, str):
        return (values,)
    try:
        return tuple(values or ())
    except TypeError:
        raise InputError(f"{what} takes a str, or a list of them.") from None


def _plain(value: object) -> object:
    if isinstance(value, date):
        return value.isoformat()
    return list(value) if isinstance(value, tuple) else value
