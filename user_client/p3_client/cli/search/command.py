"""The flags of `p3 search`, and the way through one search."""

import sys
import time
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from p3_client.cli.search import printing, remarks
from p3_client.cli.search.arguments import SearchCommand
from p3_client.cli.shared import common_options, connect
from p3_common.errors import InputError
from p3_common.process.commands import PATH, tell

if TYPE_CHECKING:
    from p3_client.search.hit import Hit
    from p3_client.search.results import Results

_SCREENFUL = 20
_UNSORTED = "none"


@click.command(cls=SearchCommand)
@click.argument("phrase", metavar="WORD...", nargs=-1, required=True)
@click.option("--words", is_flag=True, help="Find all the words anywhere, in any order.")
@click.option("--and", "and_", metavar="PHRASE", multiple=True, help="Must also hold this.")
@click.option("--or", "or_", metavar="PHRASE", multiple=True, help="May hold this instead.")
@click.option("--not", "not_", metavar="PHRASE", multiple=True, help="Must not hold this.")
@click.option("--loose", is_flag=True, help="Also other forms, typing slips, and 5mg for 5 mg.")
@click.option("--language", metavar="NAME", help="Of the forms for --loose.  [default: english]")
@click.option("--literal", is_flag=True, help="Signs must be as typed: HIV+ is not HIV-.")
@click.option("--in", "in_", metavar="FOLDER", multiple=True, help="Only in this folder.")
@click.option("--since", metavar="DATE", help="Only documents of this date or later.")
@click.option("--until", metavar="DATE", help="Only documents of this date or earlier.")
@click.option(
    "--sort",
    type=click.Choice(["name", "newest", "oldest", _UNSORTED]),
    help="The order, of which --limit takes the first.  [default on a terminal: newest]",
)
@click.option(
    "--verify/--no-verify",
    default=None,
    help="Have the owner check that no match was left out.  [default: P3_VERIFY, or no]",
)
@click.option("-l", "--list", "as_list", is_flag=True, help="Only the names.")
@click.option("-c", "--count", "as_count", is_flag=True, help="Only their count.")
@click.option("--json", "as_json", is_flag=True, help="One JSON object a line.")
@click.option("--limit", type=click.IntRange(0, 1 << 62), metavar="N", help="At most N documents.")
@click.option("--save", type=PATH, metavar="DIR", help="Write the originals into this folder.")
@click.option("--stats", is_flag=True, help="Time, bytes, candidates and pairings.")
@common_options
def search(
    phrase: tuple[str, ...],
    sort: str | None,
    verify: bool | None,
    as_list: bool,
    as_count: bool,
    as_json: bool,
    save: Path | None,
    stats: bool,
    **asked: Any,
) -> None:
    """Find the exact phrase.

    A lone * stands for any one word, and card* for any word that starts so. Quote both from the
    shell. A date is written as 2026-03-31, 2026-03 or 2026-03-31T14:30, in local time.
    """
    from p3_client.search.question import Question, verifies_by_default
    from p3_client.search.results import Results

    if as_list + as_count + as_json > 1:
        raise InputError("Choose one of -l, -c and --json.")
    asked["verify"] = verifies_by_default() if verify is None else verify
    typed = Question(" ".join(phrase), sort=None if sort == _UNSORTED else sort, **asked)
    order = typed.sort or ("newest" if sys.stdout.isatty() and not sort else None)
    names_only = as_list or as_count
    cut = sys.stdout.isatty() and not (names_only or as_json or save) and typed.limit is None
    # Where all hits are printed, sorting their lines takes less memory than sorting documents.
    chooses = cut or (typed.limit is not None and (save or not as_count))
    question = replace(typed, sort=order if chooses else None)
    if cut and order and not typed.literal:
        question = replace(question, limit=_SCREENFUL)
    prefetch = bool(save) or not (names_only or (cut and question.limit is None))

    started = time.perf_counter()
    unsaved: list[str] = []
    with printing.counting() as progress:
        results = Results(connect(), question, prefetch=prefetch, progress=progress)
        hits = _saving(results, save, unsaved) if save else results
        if as_count:
            found = sum(1 for _ in hits)
            lines = [str(found)]
        else:
            render = printing.name if as_list else printing.json_line if as_json else printing.block
            shown = islice(hits, _SCREENFUL if cut else None)
            lines = printing.in_order(shown, order or "name", render)
            rest = sum(1 for _ in hits)
            found = (cut and results.total) or len(lines) + rest
    printing.write(lines)
    elapsed = time.perf_counter() - started

    if cut and found > _SCREENFUL:
        tell(f"… and {found - _SCREENFUL:,} more. -l lists them all.")
    remarks.on_search(results, typed, ["-l"] * as_list + ["-c"] * as_count + ["--json"] * as_json)
    if stats:
        _tell_stats(results, elapsed, found)
    for problem in unsaved:
        tell(f"p3: {problem}")
    raise click.exceptions.Exit(2 if unsaved else 0 if found else 1)


def _saving(hits: Iterable["Hit"], folder: Path, unsaved: list[str]) -> Iterator["Hit"]:
    from p3_client.documents.saving import Taken, save

    taken: Taken = {}
    for hit in hits:
        original = hit.read()
        try:
            save(folder, hit.name, original, taken)
        except InputError as error:
            unsaved.append(str(error))
        yield hit


def _tell_stats(results: "Results", seconds: float, found: int) -> None:
    stats = results.stats
    tell(
        f"{1000 * seconds:.0f} ms, {stats.sent_bytes:,} bytes sent, "
        f"{stats.received_bytes:,} bytes received, {stats.candidates:,} candidates, "
        f"{stats.pairings:,} pairings, {found:,} found"
    )
