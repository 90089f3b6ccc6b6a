"""Odd input below the limits: ten times the size may take about ten times as long, and no more."""

import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import click

from bench.speed import tables
from bench.stack import Stack, running

_MOST_RATIO = 12
_MOST_MEGABYTES = 500
_MOST_PRINTED = 4000
_PIECE = 100_000


@dataclass(frozen=True)
class _Input:
    label: str
    head: str
    repeated: str
    tail: str
    count: int
    search: tuple[str, ...] = ()
    """Without one, it is to be refused."""
    ending: str = ".txt"

    def write(self, path: Path, count: int) -> None:
        """In pieces, since a child's peak of memory starts from this process's."""
        with open(path, "w", encoding="utf-8") as file:
            file.write(self.head)
            for done in range(0, count, _PIECE):
                file.write(self.repeated * min(_PIECE, count - done))
            file.write(self.tail)


_PAIR = "\u0301\u0316"
_BOTH = ("alpha", "omega")
_INPUTS = (
    _Input("Marks on a letter", "alpha क", _PAIR, " omega", 100_000, ("alpha", "*", "omega")),
    _Input("Marks on a sign", "alpha -", _PAIR, " omega", 100_000, ("alpha", "--literal")),
    _Input("Dots between two words", "alpha", ".", "omega", 3_000_000, _BOTH),
    _Input("One word", "alpha ", "x", " omega", 100_000_000, ("alpha", "*", "omega")),
    _Input("A row of commas", "a,b\nalpha", ",", "\n", 200_000_000, ending=".csv"),
)


@dataclass(frozen=True)
class _Run:
    seconds: float
    megabytes: float
    status: int
    printed: int


def _p3(stack: Stack, *arguments: object) -> _Run:
    command = [sys.executable, "-m", "p3_client", *map(str, arguments)]
    started = time.perf_counter()
    with tempfile.TemporaryFile() as output:
        process = subprocess.Popen(command, env=stack.environment, stdout=output)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        seconds = time.perf_counter() - started
        return _Run(seconds, usage.ru_maxrss * 1024 / 1e6, process.returncode, output.tell())


def _measure(stack: Stack, odd: _Input, count: int) -> dict[str, _Run]:
    path = stack.home / f"odd{odd.ending}"
    odd.write(path, count)
    runs = {"add": _p3(stack, "add", path)}
    if odd.search:
        runs["search"] = found = _p3(stack, "search", *odd.search)
        tables.require_right(found.status != 0, f"for: {odd.label}")
    if runs["add"].status == 0:
        stack.p3("rm", path.name)
    return runs


@click.command(help=__doc__)
@click.option("--scale", default=1.0, show_default=True, help="A factor on every size.")
@click.option("--only", default="", metavar="WORD", help="Only the inputs whose label has this.")
def main(scale: float, only: str) -> None:
    rows, missed = [], False
    with running(P3_TRASH_DAYS="0") as stack:
        for odd in (each for each in _INPUTS if only in each.label):
            small, large = (_measure(stack, odd, int(odd.count * scale / by)) for by in (10, 1))
            for step, run in large.items():
                ratio = run.seconds / small[step].seconds
                missed |= ratio > _MOST_RATIO or run.megabytes > _MOST_MEGABYTES
                missed |= run.printed > _MOST_PRINTED
                times = small[step].seconds, run.seconds, ratio
                rows.append([odd.label, step, *times, run.megabytes, run.printed, run.status])
    header = ["Input", "Step", "A tenth, s", "Whole, s", "Ratio", "Client, MB", "Printed", "Status"]
    tables.show("Odd input", header, rows)
    if missed:
        raise SystemExit("An input took too long, or too much memory, or printed too much.")


if __name__ == "__main__":
    main()
