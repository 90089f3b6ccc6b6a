"""All that a user asks of one search."""

import os
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, fields
from datetime import date
from functools import cached_property
from typing import Any

from p3_client.connection.session import valid_text
from p3_client.documents.dates import When
from p3_common.errors import InputError
from p3_common.text.terms import Query
from p3_common.wire.owner_pb2 import TrapdoorRequest

Phrases = str | Iterable[str] | None

SORTS = ("name", "newest", "oldest")


def verifies_by_default() -> bool:
    return os.environ.get("P3_VERIFY", "").lower() not in ("", "0", "false", "no", "off")


@dataclass(frozen=True, repr=False)
class Question:
    """Its fields are named like the arguments of `Client.search`."""

    phrase: str
    words: bool = False
    and_: tuple[str, ...] = ()
    or_: tuple[str, ...] = ()
    not_: tuple[str, ...] = ()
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
        valid_text(self.phrase, "The phrase")
        for phrase in (*self.and_, *self.or_, *self.not_):
            valid_text(phrase, "A phrase")
        for folder in self.in_:
            valid_text(folder, "A folder")
        valid_text(self.language or "", "The language")
        if self.sort not in (None, *SORTS):
            raise InputError("Sort by name, newest or oldest.")
        if self.limit is not None and not (
            isinstance(self.limit, int) and 0 <= self.limit < 1 << 63
        ):
            raise InputError("The limit must be a whole number, 0 or more.")

    @classmethod
    def of(cls, **arguments: Any) -> "Question":
        """From the arguments of `Client.search`, where a list may be one str or any iterable."""
        for name in ("and_", "or_", "not_", "in_"):
            arguments[name] = _listed(arguments.get(name), name)
        for name in ("words", "loose", "literal", "verify"):
            arguments[name] = bool(arguments.get(name))
        return cls(**arguments)

    @property
    def phrases(self) -> tuple[str, ...]:
        return (self.phrase, *self.or_, *self.and_, *self.not_)

    @cached_property
    def query(self) -> Query:
        from p3_common.text import queries  # Listing names does without the word rules.

        return queries.parse(
            self.phrase,
            words=self.words,
            and_=self.and_,
            or_=self.or_,
            not_=self.not_,
            loose=self.loose,
            literal=self.literal,
            max_phrases=len(self.phrases),  # The owner applies its own limit.
        )

    def with_words_named(self, message: str) -> str:
        """The owner points at a word by its place, since its messages may be logged."""
        from p3_common.text.queries import word_labels

        with suppress(InputError):
            for word, label in word_labels(self.query).items():
                message = message.replace(f"Lengthen {label}.", f"Lengthen {word} ({label}).")
        return message

    def request(self) -> TrapdoorRequest:
        """What the owner is told. Folders, dates and the order stay on this machine."""
        return TrapdoorRequest(
            phrase=self.phrase,
            words=self.words,
            and_phrases=self.and_,
            or_phrases=self.or_,
            not_phrases=self.not_,
            loose=self.loose,
            language=self.language or "",
            literal=self.literal,
            verify=self.verify,
        )

    def arguments(self) -> dict[str, Any]:
        """For `Client.search`, without those that have their defaults."""
        values = ((each.name, getattr(self, each.name), each.default) for each in fields(self))
        return {name: _plain(value) for name, value, default in values if value != default}

    def command(self, *more_flags: str) -> list[str]:
        """The arguments of `p3` that ask the same."""
        flags = []
        for name, value in self.arguments().items():
            flag = f"--{name.rstrip('_')}"
            if value is True:
                flags.append(flag)
            elif name != "phrase":
                for each in value if isinstance(value, list) else [value]:
                    flags += [flag, str(each)]
        flags += more_flags
        if self.phrase.startswith("-"):
            return ["search", *flags, "--", self.phrase]
        return ["search", self.phrase, *flags]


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
