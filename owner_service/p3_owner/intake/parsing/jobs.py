"""What passes between the owner and a parser process."""

from dataclasses import dataclass, field
from typing import NamedTuple

from p3_readers import ReadOptions


@dataclass(frozen=True, repr=False)
class Job:
    name: str
    size: int
    digest: bytes
    options: ReadOptions
    max_words: int
    seconds: float
    max_spool_bytes: int = 16 << 30
    """Of the documents that one file becomes, which wait on disk until it is read to its end."""


class Pages(NamedTuple):
    """How far OCR has come."""

    done: int
    total: int


@dataclass(frozen=True, repr=False)
class Outcome:
    """The last message about a file. Those before it are `Pages` or pickled lists of drafts."""

    last_drafts: bytes = b""
    notices: list[str] = field(default_factory=list)
    failure: str | None = None
    needs_ocr: bool = False
    """The parser gave the file up for one that does OCR."""
