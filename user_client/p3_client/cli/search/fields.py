"""`p3 fields`."""

import json

import click

from p3_client.cli.search import printing
from p3_client.cli.shared import connect
from p3_common.process.commands import printable


@click.command()
@click.option(
    "--in", "in_", metavar="FOLDER", multiple=True, help="Only this folder, file or stream."
)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object for each field.")
def fields(in_: tuple[str, ...], as_json: bool) -> None:
    """List the fields that `p3 find` can ask about.

    Each line has a field's name, its kind, and how many documents have it.
    """
    from p3_client.search.finding.fields import Fields

    found, lines = Fields(connect(), in_), []
    for field in found:
        others = f"\t{field.unreadable:,} value(s) of another kind" * bool(field.unreadable)
        line = f"{printable(field.key)}\t{field.kind}\t{field.documents}{others}"
        lines.append(json.dumps(field._asdict()) if as_json else line)
    printing.write(lines)
    empty = [] if found else ["No document has fields. Tables, JSON and mail have them."]
    for remark in (*found.warnings, *found.notes, *empty):
        click.echo(printable(remark), err=True)
