"""The flags of `p3 find`, and the way through one search."""

from dataclasses import replace
from typing import Any

import click

from p3_client.cli.search import following, remarks
from p3_client.cli.search.options import searching_options
from p3_client.cli.search.output import SCREENFUL, Output
from p3_client.cli.search.query_line import QueryCommand, query_of
from p3_common.errors import InputError


@click.command(cls=QueryCommand)
@click.argument("query", metavar="[QUERY]...", nargs=-1)
@click.option("--any", is_flag=True, help="A document need not have every word.")
@click.option(
    "--sort",
    type=click.Choice(["relevance", "newest", "oldest", "name"]),
    help="The order, of which --limit takes the first.  [default: relevance]",
)
@click.option("--count-by", metavar="KEY", help="Count by folder, year, month, day or a field.")
@click.option("--per", metavar="KEY", help="Find whole groups: folders, or a field's values.")
@click.option("--records", "as_records", is_flag=True, help="The records, as JSON Lines.")
@click.option("--csv", "as_csv", is_flag=True, help="The records, as a table.")
@click.option("--follow", is_flag=True, help="Print each later match once, until stopped.")
@click.option("--after", metavar="CURSOR", help="With --follow, resume from a line's cursor.")
@searching_options
def find(query: tuple[str, ...], follow: bool, after: str | None, **flags: Any) -> None:
    """Find documents as a search box does, the best first.

    \b
    marsh cardiology     both words, in the text or the name
    '"chest pain"'       the phrase
    fall OR fell         either word
    fever -cough         the first without the second
    'cardi*' '*statin'   a word's start or end
    fracture~            also its other forms and typing slips
    in:ward  @statins    in that folder; what that saved search finds

    A flag's date is written as 2026-03-31, 2026-03 or 2026-03-31T14:30, in local time.
    """
    from p3_client.search.finding.inquiry import Inquiry
    from p3_client.search.finding.results import FindResults

    output = Output.taken_from(flags)
    typed = inquiry = Inquiry.of(query=query_of(query), **flags)
    if follow:
        following.follow(typed, after, output)
    if after is not None:
        raise InputError("--after resumes a --follow. Add that flag.")
    if typed.count_by and typed.per:
        raise InputError("Choose one of --count-by and --per.")
    is_table = bool(typed.count_by or typed.per)
    if is_table and output.save:
        raise InputError("--save writes documents, so it cannot go with --count-by or --per.")
    if is_table and output.is_data:
        raise InputError("--records and --csv print matches. For counts or groups, use --json.")
    if is_table or (output.as_count and not output.save):
        inquiry = replace(typed, limit=0)
    elif output.is_cut:
        inquiry = replace(typed, limit=SCREENFUL)

    with output.reading():
        results = FindResults(output.session, inquiry, prefetch=output.opens_documents)
    lines: list[str] = []
    if output.is_data:
        output.stream(results)
    elif is_table:
        lines = output.table(results.counts or results.groups)
    else:
        lines = output.lines(results)
    remarks.on_reading(results)
    output.write(lines)
    remarks.on_find(results, typed, output.flags)
    output.end(results)
