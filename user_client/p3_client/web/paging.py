"""One page of a long list."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from flask import request, url_for

T = TypeVar("T")


@dataclass(frozen=True)
class Paging:
    total: int
    size: int
    number: int

    @classmethod
    def requested(cls, total: int, size: int) -> "Paging":
        """The page that the address names, or the nearest that exists."""
        last = cls(total, size, 1).last
        return cls(total, size, min(max(request.args.get("page", 1, type=int), 1), last))

    @property
    def last(self) -> int:
        return max(math.ceil(self.total / self.size), 1)

    @property
    def start(self) -> int:
        return (self.number - 1) * self.size

    @property
    def end(self) -> int:
        return min(self.start + self.size, self.total)

    @property
    def nearby(self) -> list[int]:
        """The pages to link to."""
        around = range(max(self.number - 2, 1), min(self.number + 2, self.last) + 1)
        return sorted({1, *around, self.last})

    def of(self, items: Sequence[T]) -> Sequence[T]:
        return items[self.start : self.end]

    def address(self, number: int) -> str:
        values: dict[str, Any] = {**(request.view_args or {}), "page": number}
        return url_for(request.endpoint or "", **values)
