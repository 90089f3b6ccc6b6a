"""A document's words on their way to an index. Parser processes make them, without numpy."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

FIELD_BREAK = "|"  # Never a word, by the word rules.


@dataclass(frozen=True, repr=False)
class Words:
    """One document's words, packed small enough to hold by the million or send to a worker."""

    packed: bytes
    count: int

    @classmethod
    def of(cls, fields: Iterable[Sequence[str]]) -> "Words":
        kept = [field for field in fields if field]
        packed = f" {FIELD_BREAK} ".join(" ".join(field) for field in kept)
        return cls(packed.encode(), sum(map(len, kept)))
