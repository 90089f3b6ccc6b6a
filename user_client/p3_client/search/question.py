"""All that a user asks of one search for a phrase."""

import re
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

from p3_client.connection.session import valid_text
from p3_client.search.asked import Asked
from p3_common.errors import InputError
from p3_common.text.terms import Query
from p3_common.wire.find_pb2 import ExactQuery, FindRequest
from p3_common.wire.owner_pb2 import TrapdoorRequest

PLAIN = re.compile(r"[A-Za-z0-9 *]*")
"""What is cut into words at its spaces alone, so that the word rules need not be loaded."""


@dataclass(frozen=True, repr=False)
class Question(Asked):
    COMMAND = "search"

    phrase: str
    words: bool = False
    and_: tuple[str, ...] = ()
    or_: tuple[str, ...] = ()
    not_: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        valid_text(self.phrase, "The phrase")
        for phrase in (*self.and_, *self.or_, *self.not_):
            valid_text(phrase, "A phrase")
        super().__post_init__()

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

    @property
    def has_lone_words(self) -> bool:
        """Whether it asks for a word or a prefix by itself, of which the cloud need not hear."""
        if self.words:
            return True
        if all(map(PLAIN.fullmatch, self.phrases)):
            return any(len(phrase.split()) == 1 for phrase in self.phrases)
        with suppress(InputError):  # The owner refuses it either way.
            return any(len(phrase.words) == 1 for phrase in self.query.phrases)
        return False

    def with_words_named(self, message: str) -> str:
        """The owner points at a word by its place, since its messages may be logged."""
        from p3_common.text.queries import word_labels

        with suppress(InputError):
            for word, label in word_labels(self.query).items():
                message = message.replace(f"Lengthen {label}.", f"Lengthen {word} ({label}).")
        return message

    def request(self) -> TrapdoorRequest:
        """For the cloud's way. Folders, dates and the order stay on this machine."""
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

    def find_request(self) -> FindRequest:
        request = super().find_request()
        request.sort = self.sort or "name"
        request.exact.CopyFrom(
            ExactQuery(
                phrase=self.phrase,
                words=self.words,
                and_phrases=self.and_,
                or_phrases=self.or_,
                not_phrases=self.not_,
            )
        )
        return request
