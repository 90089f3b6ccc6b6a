"""Hits as lines of output."""

import json
import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from operator import itemgetter
from typing import TYPE_CHECKING

import click

from p3_client.cli.search import named_values
from p3_common.process.commands import printable

if TYPE_CHECKING:
    from p3_client.search.hit import Hit
    from p3_common.text.matching import Snippet

_QUIET_SECONDS = 0.5
_REDRAW_SECONDS = 0.1
_LINES_A_WRITE = 1000


def in_order(hits: Iterable["Hit"], sort: str, render: Callable[["Hit"], str]) -> list[str]:
    rendered = sorted(((hit.sort_key(sort), render(hit)) for hit in hits), key=itemgetter(0))
    return [text for _, text in rendered]


def stream(lines: Iterable[str], end: str) -> None:
    """As data: in UTF-8 and unchanged, but for what would steer a terminal."""
    is_shown = sys.stdout.isatty()
    for line in lines:
        whole = printable(line.rstrip("\r\n")) + "\n" if is_shown else line + end
        sys.stdout.buffer.write(whole.encode())
    sys.stdout.buffer.flush()


def write(lines: list[str]) -> None:
    for start in range(0, len(lines), _LINES_A_WRITE):
        click.echo("\n".join(lines[start : start + _LINES_A_WRITE]))


@contextmanager
def counting() -> Iterator[Callable[[int], None] | None]:
    """On a terminal, a search that takes a while shows how many matches it has seen."""
    due = time.monotonic() + _QUIET_SECONDS
    width = 0

    def show(count: int) -> None:
        nonlocal due, width
        if time.monotonic() >= due:
            line = f"{count:,} matches so far…"
            click.echo(f"\r{line}", nl=False, err=True)
            due, width = time.monotonic() + _REDRAW_SECONDS, len(line)

    try:
        yield show if sys.stderr.isatty() else None
    finally:
        if width:
            click.echo(f"\r{' ' * width}\r", nl=False, err=True)


def name(hit: "Hit") -> str:
    return printable(hit.name)


def json_line(hit: "Hit") -> str:
    snippets, modified = hit.snippets(), hit.modified
    return json.dumps(
        {
            "name": hit.name,
            "size": hit.size,
            "modified": modified and modified.isoformat(),
            "ocr": hit.ocr,
            "snippets": snippets,
            "highlights": [snippet.highlights for snippet in snippets],
            "pages": [snippet.page for snippet in snippets],
            **({} if hit.score is None else {"score": hit.score}),
            **({} if hit.cursor is None else {"cursor": hit.cursor}),
        }
    )


def value(text: str, count: int) -> str:
    return printable(text)


def row(text: str, count: int) -> str:
    return f"{count}\t{printable(text)}"


def json_row(text: str, count: int) -> str:
    return json.dumps({"value": text, "count": count})


def block(hit: "Hit") -> str:
    """In a pipe the first line is the name alone, for scripts."""
    lines = [_styled(hit.name, "magenta")]
    if sys.stdout.isatty() and (facts := _facts(hit)):
        lines[0] += f"  {click.style(facts, dim=True)}"
    # Scripts read what `p3 search` writes to a pipe, so there a record keeps its snippets.
    named = sys.stdout.isatty() or click.get_current_context().command.name != "search"
    if named and (values := named_values.lines_of(hit, lambda text: _styled(text, "red"))):
        return "\n    ".join(lines + values)
    for snippet in hit.snippets():
        page = f"p. {snippet.page}: " if snippet.page else ""
        lines.append(f"    {page}{_highlighted(snippet)}")
    return "\n".join(lines)


def _facts(hit: "Hit") -> str:
    from p3_client.documents import dates

    facts = [dates.local_day(hit.modified)] if hit.modified else []
    return ", ".join(facts + ["read by OCR"] * hit.ocr)


def _highlighted(snippet: "Snippet") -> str:
    parts = []
    position = 0
    for start, end in snippet.highlights:
        parts += [printable(snippet[position:start]), _styled(snippet[start:end], "red")]
        position = end
    return "".join(parts) + printable(snippet[position:])


def _styled(text: str, colour: str) -> str:
    # click.echo drops the styles again in a pipe.
    return click.style(
        printable(text), fg=None if os.environ.get("NO_COLOR") else colour, bold=True
    )
