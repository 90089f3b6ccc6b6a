"""The flags of `p3 search`, and the way through one search."""

import sys
from dataclasses import replace
from typing import Any

import click

from p3_client.cli.search import printing, remarks
from p3_client.cli.search.arguments import SearchCommand
from p3_client.cli.search.options import searching_options
from p3_client.cli.search.output import SCREENFUL, Output

_UNSORTED = "none"


@click.command(cls=SearchCommand)
@click.argument("phrase", metavar="WORD...", nargs=-1, required=True)
@click.option("--words", is_flag=True, help="Find all the words anywhere, in any order.")
@click.option("--and", "and_", metavar="PHRASE", multiple=True, help="Must also hold this.")
@click.option("--or", "or_", metavar="PHRASE", multiple=True, help="May hold this instead.")
@click.option("--not", "not_", metavar="PHRASE", multiple=True, help="Must not hold this.")
@click.option(
    "--sort",
    type=click.Choice(["name", "newest", "oldest", "relevance", _UNSORTED]),
    help="The order, of which --limit takes the first.  [default on a terminal: newest]",
)
@searching_options
def search(phrase: tuple[str, ...], sort: str | None, **flags: Any) -> None:
    """Find the exact phrase.

    A lone * stands for any one word, and card* for any word that starts so. Quote both from the
    shell. A date is written as 2026-03-31, 2026-03 or 2026-03-31T14:30, in local time.
    """
    from p3_client.search.question import Question
    from p3_client.search.results import Results

    output = Output.taken_from(flags)
    typed = Question.of(phrase=" ".join(phrase), sort=None if sort == _UNSORTED else sort, **flags)
    order = typed.sort or ("newest" if sys.stdout.isatty() and not sort else None)
    # Where all hits are printed, sorting their lines takes less memory than sorting documents.
    chooses = output.is_cut or (typed.limit is not None and (output.save or not output.as_count))
    question = replace(typed, sort=order if chooses or order == "relevance" else None)
    if output.is_cut and order and not typed.literal:
        question = replace(question, limit=SCREENFUL)
    prefetch = output.opens_documents and not (output.is_cut and question.limit is None)

    with printing.counting() as progress, output.reading():
        results = Results(output.session, question, prefetch=prefetch, progress=progress)
        lines = output.lines(results, order or "name")
    output.write(lines)
    remarks.on_search(results, typed, output.flags)
    output.end(results)
