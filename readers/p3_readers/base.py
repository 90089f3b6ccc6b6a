"""What a file reader takes and gives."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime

from p3_common.errors import InputError, LimitError, too_large
from p3_common.text.searchable import Text

MOST_MEMBERS = 100_000

Fields = tuple[tuple[str, str], ...]
"""What a document says of itself, as (name, value) pairs. A name may come more than once."""


@dataclass
class Progress:
    """Counts the pages of one file that need OCR. Each attached scan raises the total."""

    on_page: Callable[[int, int], None] | None = None
    done: int = 0
    total: int = 0

    def report(self, *, done: int = 0, expected: int = 0) -> None:
        """Without arguments it only shows that the work goes on."""
        self.done += done
        self.total += expected
        if self.on_page:
            self.on_page(self.done, self.total)


@dataclass
class Allowance:
    """What one archive may unpack to, with the archives and packages in it."""

    max_bytes: int
    spent: int = 0
    members: int = 0

    def spend(self, size: int, members: int = 0) -> None:
        self.spent += size
        self.members += members
        if self.spent > self.max_bytes:
            raise too_large(self.max_bytes, "Unpacked, it")
        if self.members > MOST_MEMBERS:
            raise LimitError(f"It holds more than {MOST_MEMBERS:,} files. Add them unpacked.")


@dataclass(frozen=True)
class ReadOptions:
    encoding: str | None = None
    id_field: str | None = None
    whole: bool = False
    max_bytes: int = 256 << 20
    """Of one document, also after unpacking. A record file as a whole has no limit."""
    max_json_depth: int = 200
    ocr: bool = True
    ocr_languages: str = "eng"
    """Tesseract's names, as in `eng+deu`."""
    progress: Progress = field(default_factory=Progress, compare=False, repr=False)
    allowance: Allowance | None = field(default=None, compare=False, repr=False)
    """Set while an archive or an attachment is read."""
    split: bool = False
    """Each message of a mailbox or an HL7 file becomes a record. `whole` overrides this."""
    date_from_content: bool = False
    """The caller dates each file by what it says, and reads `04/03/2026` in `date_order`."""
    date_order: str | None = None
    time_field: str | None = None
    """The caller dates each record by it, and reads no two-digit year as a later one than this."""
    last_short_year: int = 2039


@dataclass(frozen=True, repr=False)
class WholeFile:
    """A file that is one document."""

    text: Text
    fields: Fields = ()
    sent: datetime | None = None
    """Of mail, by its header. A mailbox has that of its latest message."""


@dataclass(frozen=True, repr=False)
class Record:
    """One row or line of a record file, which becomes the document `file#id`."""

    id: str
    original: bytes
    """The record with its field names, as `p3 get` returns it."""
    text: Text
    fields: Fields = ()
    sent: datetime | None = None
    """Of mail, by its header."""


@dataclass(frozen=True)
class Notice:
    """Something the user should know about a file that was read, such as a guessed encoding."""

    message: str


def protected() -> InputError:
    return InputError("It is protected by a password. Save a copy without one.")


def listed(noun: str, numbers: list[int]) -> str:
    """As in "pages 1, 2"."""
    first = ", ".join(map(str, numbers[:10]))
    more = f" and {len(numbers) - 10} more" if len(numbers) > 10 else ""
    return f"{noun}{'s' if len(numbers) > 1 else ''} {first}{more}"


ReadNested = Callable[[str, bytes, str | None], tuple[Text, list[Notice]]]
"""Reads a file that lies within another, given its name, content and declared charset."""
