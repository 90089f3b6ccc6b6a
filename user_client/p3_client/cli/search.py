"""`p3 search`."""

import json
import os
import sys
import time
from collections.abc import Iterable, Iterator
from operator import attrgetter, itemgetter
from pathlib import Path
from typing import TYPE_CHECKING

import click

from p3_client.cli.shared import common_options, connect, emit
from p3_common.errors import InputError
from p3_common.process.commands import PATH, printable, tell

if TYPE_CHECKING:
    from p3_client.search.hit import Hit
    from p3_common.text.matching import Snippet

_SCREENFUL = 20


@click.command()
@click.argument("phrase", metavar="WORD...", nargs=-1, required=True)
@click.option("--words", is_flag=True, help="Find all the words anywhere, in any order.")
@click.option("--and", "and_", metavar="PHRASE", multiple=True, help="Must also hold this.")
@click.option("--or", "or_", metavar="PHRASE", multiple=True, help="May hold this instead.")
@click.option("--not", "not_", metavar="PHRASE", multiple=True, help="Must not hold this.")
@click.option("-l", "--list", "as_list", is_flag=True, help="Only the names, sorted.")
@click.option("-c", "--count", "as_count", is_flag=True, help="Only their count.")
@click.option("--json", "as_json", is_flag=True, help="One JSON object a line.")
@click.option("--limit", type=click.IntRange(0, 1 << 62), metavar="N", help="At most N documents.")
@click.option("--save", type=PATH, metavar="DIR", help="Write the originals into this folder.")
@click.option("--stats", is_flag=True, help="Time, bytes, candidates and pairings.")
@common_options
def search(
    phrase: tuple[str, ...],
    words: bool,
    and_: tuple[str, ...],
    or_: tuple[str, ...],
    not_: tuple[str, ...],
    as_list: bool,
    as_count: bool,
    as_json: bool,
    limit: int | None,
    save: Path | None,
    stats: bool,
) -> None:
    """Find the exact phrase. A lone * stands for any one word; quote it from the shell."""
    from p3_client.search.run import Results, SearchRun, build_request

    if as_list + as_count + as_json > 1:
        raise InputError("Choose one of -l, -c and --json.")
    names_only = as_list or as_count
    cut = sys.stdout.isatty() and not (names_only or as_json or save) and limit is None
    request = build_request(" ".join(phrase), words, and_, or_, not_)
    started = time.perf_counter()
    run = SearchRun(connect(), request, limit, contents=bool(save) or not (names_only or cut))
    unsaved: list[str] = []
    hits = _saving(Results(run), save, unsaved) if save else Results(run)
    if names_only:
        found = _print_names([hit.name for hit in hits], as_count)
    elif cut:
        every = sorted(hits, key=attrgetter("name"))
        found = len(every)
        _print_snippets(every[:_SCREENFUL], as_json=False)
        if found > _SCREENFUL:
            tell(f"… and {found - _SCREENFUL:,} more. -l lists them all.")
    else:
        found = _print_snippets(hits, as_json)
    sys.stdout.flush()
    if not found and sys.stdout.isatty() and not as_count:
        tell("Nothing found.")
    if stats:
        tell(
            f"{1000 * (time.perf_counter() - started):.0f} ms, "
            f"{run.stats.sent_bytes:,} bytes sent, "
            f"{run.stats.received_bytes:,} bytes received, {run.stats.candidates:,} candidates, "
            f"{run.stats.pairings:,} pairings, {found:,} found"
        )
    for problem in unsaved:
        tell(f"p3: {problem}")
    raise click.exceptions.Exit(2 if unsaved else 0 if found else 1)


def _saving(hits: Iterable["Hit"], folder: Path, unsaved: list[str]) -> Iterator["Hit"]:
    from p3_client.documents.saving import save

    for hit in hits:
        original = hit.read()
        try:
            save(folder, hit.name, original)
        except InputError as error:
            unsaved.append(str(error))
        yield hit


def _print_names(names: list[str], as_count: bool) -> int:
    for line in [str(len(names))] if as_count else sorted(names):
        emit(line)
    return len(names)


def _print_snippets(hits: Iterable["Hit"], as_json: bool) -> int:
    """Nothing is printed until the answer is known to be whole."""
    render = _json_line if as_json else _paragraph
    rendered = sorted(((hit.name, render(hit)) for hit in hits), key=itemgetter(0))
    for _, text in rendered:
        click.echo(text)
    return len(rendered)


def _json_line(hit: "Hit") -> str:
    snippets = hit.snippets()
    return json.dumps(
        {
            "name": hit.name,
            "size": hit.size,
            "snippets": snippets,
            "highlights": [snippet.highlights for snippet in snippets],
            "pages": [snippet.page for snippet in snippets],
        }
    )


def _paragraph(hit: "Hit") -> str:
    lines = [_styled(hit.name, "magenta")]
    for snippet in hit.snippets():
        page = f"p. {snippet.page}: " if snippet.page else ""
        lines.append(f"    {page}{_highlighted(snippet)}")
    return "\n".join(lines)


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
