"""What passes between the owner and a parser process."""

from dataclasses import dataclass, field

from p3_common.errors import LimitError
from p3_owner.readers import ReadOptions


@dataclass(frozen=True, repr=False)
class Job:
    name: str
    size: int
    digest: bytes
    options: ReadOptions
    max_words: int
    seconds: float

    def too_large(self) -> LimitError:
        limit = self.options.max_bytes
        return LimitError(f"It is over the limit of {limit:,} bytes in a document. Split it.")


@dataclass(frozen=True, repr=False)
class Outcome:
    """The last message about a file. Those before it are pickled lists of drafts."""

    last_drafts: bytes = b""
    notices: list[str] = field(default_factory=list)
    failure: str | None = None
