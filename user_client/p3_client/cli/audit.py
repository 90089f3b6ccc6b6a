"""`p3 audit`."""

import csv
import json
import sys
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime

import click

from p3_client.cli.shared import common_options, connect, emit, json_option, timestamp
from p3_common.errors import InputError
from p3_common.process.commands import printable, tell

_COLUMNS = ("time", "user", "action", "detail", "how")
_Row = tuple[str, ...]


@click.command()
@click.option("--user", "name", default="", metavar="NAME", help="Only this user's entries.")
@click.option("--document", default="", metavar="NAME", help="Only who read or changed this.")
@click.option("--in", "folder", default="", metavar="FOLDER", help="Only about this folder.")
@click.option("--since", type=click.DateTime(), metavar="DATE", help="Only from then on, in UTC.")
@click.option("--until", metavar="DATE", help="Only up to and including then, in UTC.")
@click.option("--csv", "as_csv", is_flag=True, help="For a spreadsheet, with names as text.")
@json_option
@common_options
def audit(
    name: str,
    document: str,
    folder: str,
    since: datetime | None,
    until: str | None,
    as_csv: bool,
    as_json: bool,
) -> None:
    """Show who searched, read, changed or was refused, and when."""
    from p3_client.admin import users
    from p3_client.documents.inputs import name_of

    if as_csv and as_json:
        raise InputError("Choose one of --csv and --json.")
    session = connect()
    start = since.replace(tzinfo=UTC).timestamp() if since else 0
    entries = users.audit(session, name, start, _end_of(until), name_of(document), name_of(folder))
    found = 0

    def rows() -> Iterator[_Row]:
        nonlocal found
        for found, entry in enumerate(entries, 1):  # noqa: B007
            yield timestamp(entry.time), entry.user, entry.action, entry.detail, entry.how

    if as_csv:
        _write_csv(rows(), len(_COLUMNS) - (not folder))
    for *row, how in rows():
        if as_json:
            click.echo(json.dumps(dict(zip(_COLUMNS, row + [how] * bool(how), strict=False))))
        else:
            # A script may take the rest of a line for the name.
            mark = f"({how})" if how and (folder or sys.stdout.isatty()) else ""
            emit("{}  {:<12}  {:<11}  {}  {}".format(*row, mark).rstrip())
    if not found and name and all(user.name != name for user in users.every(session)):
        tell(f"There is no user named {name}. See `p3 user list`.")
    elif not found and document:
        tell(f"No such entry names {document}. Give the whole name, as `p3 ls` shows it.")
    elif not found and folder:
        tell(f"No such entry is about the folder {folder}. Give it as `p3 ls` shows it.")


def _end_of(until: str | None) -> float | None:
    from p3_client.documents import dates

    return None if until is None else (dates.span(until, "--until", UTC)[1] + 1) / 1e6


def _write_csv(rows: Iterable[_Row], width: int) -> None:
    """With a byte-order mark, without which Excel takes UTF-8 for the system's code page."""
    sys.stdout.flush()
    with open(sys.stdout.fileno(), "w", encoding="utf-8-sig", newline="", closefd=False) as file:
        table = csv.writer(file, quoting=csv.QUOTE_ALL)
        table.writerow(_COLUMNS[:width])
        table.writerows((when, *map(_as_text, rest))[:width] for when, *rest in rows)


def _as_text(cell: str) -> str:
    """To a spreadsheet, a cell that starts with no letter may be a formula, date or number."""
    cell = printable(cell)
    is_word = cell[:1].isalpha() and cell.upper() not in ("TRUE", "FALSE")
    return cell if is_word or not cell else f"'{cell}"
