"""The searchable text of a document."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import accumulate, pairwise


@dataclass(frozen=True, repr=False)
class Text:
    """Text in its original spelling. A phrase runs across pages, but not across fields."""

    content: str
    breaks: tuple[int, ...] = ()
    """The offset in `content` at which each field after the first starts."""
    pages: tuple[int, ...] = ()
    """The offset at which each page starts, the first included; empty if it has no pages."""
    ocr: bool = False
    """Whether any of it was recognised in an image, and so may be misread."""

    @classmethod
    def of_fields(cls, fields: Iterable[str]) -> "Text":
        """Cells, JSON values or mail headers, one a line."""
        kept = [field for field in fields if field]
        return cls("\n".join(kept), tuple(accumulate(len(field) + 1 for field in kept[:-1])))

    def fields(self) -> list[str]:
        bounds = (0, *self.breaks, len(self.content))
        return [self.content[start:end] for start, end in pairwise(bounds)]
