"""The kind of output that was asked for, and the way from results to an exit status."""

import sys
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

import click

from p3_client.cli.search import printing
from p3_client.cli.shared import connect
from p3_common.errors import InputError
from p3_common.process.commands import tell

if TYPE_CHECKING:
    from p3_client.connection.session import Session
    from p3_client.search.finding.results import FindResults
    from p3_client.search.hit import Hit
    from p3_client.search.results import Hits

SCREENFUL = 20

_KINDS = {
    "as_list": "-l",
    "as_count": "-c",
    "as_json": "--json",
    "as_records": "--records",
    "as_csv": "--csv",
}


@dataclass
class Output:
    as_list: bool
    as_count: bool
    as_json: bool
    save: Path | None
    stats: bool
    limit: int | None
    as_records: bool = False
    as_csv: bool = False
    _found: int = 0
    _seconds: float = 0
    _started: float = field(default_factory=time.perf_counter)
    folders: Sequence[str] = ()
    _notes: list[str] = field(default_factory=list)
    _unsaved: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        if self.as_list + self.as_count + self.as_json > 1:
            raise InputError("Choose one of -l, -c and --json.")
        if self.is_data and len(self.flags) + bool(self.save) > 1:
            raise InputError("Choose one of -l, -c, --json, --records, --csv and --save.")

    @classmethod
    def taken_from(cls, flags: dict[str, Any]) -> "Output":
        """It leaves those flags that make the question, which the limit does too."""
        own = {name: flags.pop(name) for name in (*_KINDS, "save", "stats") if name in flags}
        return cls(**own, limit=flags["limit"], folders=flags["in_"])

    @property
    def flags(self) -> list[str]:
        return [flag for kind, flag in _KINDS.items() if getattr(self, kind)]

    @property
    def is_data(self) -> bool:
        return self.as_records or self.as_csv

    @property
    def opens_documents(self) -> bool:
        return bool(self.save) or not (self.as_list or self.as_count)

    @property
    def is_cut(self) -> bool:
        """Whether a person is shown only the first screenful."""
        return sys.stdout.isatty() and not (self.flags or self.save) and self.limit is None

    @cached_property
    def session(self) -> "Session":
        return connect()

    def reading(self) -> AbstractContextManager[None]:
        """For the search itself, which may bring the first documents."""
        from p3_client.connection import purposes

        return (
            purposes.reading_as(purposes.DOWNLOADED) if self.save or self.is_data else nullcontext()
        )

    def lines(self, results: "Hits", order: str | None = None) -> list[str]:
        """In that order, or else as they come. Nothing is printed until the answer is whole."""
        hits = self._saving(results, self.save) if self.save else results
        if self.as_count:
            if self.save or results.total is None:
                return self.count(sum(1 for _ in hits))
            return self.count(results.total)
        render = self.render
        shown = islice(hits, SCREENFUL if self.is_cut else None)
        lines = printing.in_order(shown, order, render) if order else list(map(render, shown))
        self._found = len(lines)
        if self.is_cut:
            self._found = results.total or len(lines) + sum(1 for _ in hits)
        return lines

    def render(self, hit: "Hit") -> str:
        if self.as_records:
            return hit.record_line()
        if self.as_json:
            return printing.json_line(hit)
        return printing.name(hit) if self.as_list else printing.block(hit)

    def stream(self, results: "FindResults") -> None:
        """Records are printed as they come, since there may be more than memory holds."""
        self.count(results.total)
        if self.as_records:
            printing.stream(results.record_lines(), "\n")
        elif self._found:
            printing.stream(results.csv(), "")

    def count(self, total: int) -> list[str]:
        self._found = total if self.limit is None else min(total, self.limit)
        return [str(self._found)]

    def table(self, rows: Sequence[tuple[str, int]]) -> list[str]:
        """Values with their counts, in place of hits."""
        if self.as_count:
            return self.count(len(rows))
        rows = rows[: self.limit]
        self._found = len(rows)
        render = (
            printing.value if self.as_list else printing.json_row if self.as_json else printing.row
        )
        return [render(*each) for each in rows]

    def write(self, lines: list[str]) -> None:
        printing.write(lines)
        self._seconds = time.perf_counter() - self._started
        if self.is_cut and self._found > len(lines):
            tell(f"… and {self._found - len(lines):,} more. -l lists them all.")

    def end(self, results: "Hits") -> NoReturn:
        if self.stats:
            stats = results.stats
            tell(
                f"{1000 * self._seconds:.0f} ms, {stats.sent_bytes:,} bytes sent, "
                f"{stats.received_bytes:,} bytes received, {stats.candidates:,} candidates, "
                f"{stats.pairings:,} pairings, {self._found:,} found"
            )
        if self.save and self._found == self.limit and results.total != self.limit:
            self._notes.append(f"Left out: any matches beyond --limit {self.limit}.")
        for note in self._notes:
            tell(note)
        for problem in self._unsaved:
            tell(f"p3: {problem}")
        raise click.exceptions.Exit(2 if self._unsaved else 0 if self._found else 1)

    def _saving(self, hits: Iterable["Hit"], folder: Path) -> Iterator["Hit"]:
        from p3_client.documents.originals import HitOriginals
        from p3_client.documents.saving import Taken, save

        taken: Taken = {}
        originals = HitOriginals(self.session, hits, self.folders)
        for hit, original in originals.with_hits():
            if original is None:
                continue
            try:
                save(folder, hit.name, original, taken)
            except InputError as error:
                self._unsaved.append(str(error))
            yield hit
        self._notes += originals.notes
        self._unsaved += (f"{name} was not saved. {cause}" for name, cause in originals.failures)
