"""What a file reader takes and gives."""

from collections.abc import Callable
from dataclasses import dataclass, field

from p3_common.text.searchable import Text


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


@dataclass(frozen=True, repr=False)
class WholeFile:
    """A file that is one document."""

    text: Text


@dataclass(frozen=True, repr=False)
class Record:
    """One row or line of a record file, which becomes the document `file#id`."""

    id: str
    original: bytes
    """The record with its field names, as `p3 get` returns it."""
    text: Text


@dataclass(frozen=True)
class Notice:
    """Something the user should know about a file that was read, such as a guessed encoding."""

    message: str


ReadNested = Callable[[str, bytes, str | None], tuple[Text, list[Notice]]]
"""Reads a file that lies within another, given its name, content and declared charset."""
