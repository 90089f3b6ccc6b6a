"""What passes between the owner and a parser process."""

from dataclasses import dataclass, field

from p3_owner.extraction import ReadOptions


@dataclass(frozen=True, repr=False)
class Job:
    name: str
    size: int
    digest: bytes
    options: ReadOptions
    max_words: int
    seconds: float


@dataclass(frozen=True, repr=False)
class Outcome:
    """The last message about a file. Those before it are pickled lists of drafts."""

    last_drafts: bytes = b""
    notices: list[str] = field(default_factory=list)
    failure: str | None = None
