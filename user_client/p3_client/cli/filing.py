"""`p3 mv`, `redate` and `purge`."""

import sys
from typing import TYPE_CHECKING

import click

from p3_client.cli.shared import common_options, connect, counted, emit, is_attended, progress_bar
from p3_common.errors import InputError
from p3_common.process.commands import tell

if TYPE_CHECKING:
    from p3_client.documents.filing import Purged


@click.command()
@click.argument("source")
@click.argument("destination", metavar="DEST")
@common_options
def mv(source: str, destination: str) -> None:
    """Rename a file, stream or folder, or move it into a DEST that ends in a slash."""
    from p3_client.documents import filing
    from p3_client.documents.inputs import name_of

    with progress_bar("Moving") as show:
        done = filing.move(connect(), name_of(source), name_of(destination), show)
    tell(f"Moved {counted(done.documents, 'document')} to {done.destination}.")
    if done.trashed:
        count = counted(done.trashed, "file")
        tell(f"Earlier versions of {count} stay in the trash under the old name. See `p3 trash`.")


@click.command()
@click.argument("name")
@click.argument("date")
@common_options
def redate(name: str, date: str) -> None:
    """Correct the date of a file, a record, or all records of a file or stream."""
    from p3_client.documents import filing
    from p3_client.documents.inputs import name_of

    tell(f"Redated {counted(filing.redate(connect(), name_of(name), date), 'document')}.")


@click.command()
@click.argument("names", metavar="NAME...", nargs=-1, required=True)
@click.option("-r", "--recursive", is_flag=True, help="A name may be a folder.")
@click.option("--dry-run", is_flag=True, help="List what would be erased, and change nothing.")
@click.option("-y", "--yes", is_flag=True, help="Do not ask.")
@common_options
def purge(names: tuple[str, ...], recursive: bool, dry_run: bool, yes: bool) -> None:
    """Erase these for good, with their trashed versions. With -, read names from standard input."""
    from p3_client.documents import filing
    from p3_client.documents.inputs import name_of

    asked = [name_of(name) for name in names if name != "-"]
    if "-" in names:
        lines = sys.stdin.buffer.read().splitlines()
        asked += [line.decode(errors="backslashreplace") for line in lines if line]
    session = connect()
    if dry_run or (not yes and is_attended()):
        plan = filing.purge(session, asked, recursive=recursive, dry_run=True)
        if dry_run:
            for name in plan.names:
                emit(name)
            tell(f"Would erase {_amount(plan)}. Nothing was changed.")
            return
        if not click.confirm(f"Erase {_amount(plan)}? This cannot be undone.", err=True):
            raise InputError("Nothing was changed. --dry-run lists what would be erased.")
    with progress_bar("Purging") as show:
        done = filing.purge(session, asked, recursive=recursive, progress=show)
    tell(f"Erased {_amount(done)}, and rebuilt {counted(done.segments, 'segment')}.")
    for sentence in done.remaining:
        tell(sentence)


def _amount(purged: "Purged") -> str:
    trashed = f" and {counted(purged.trashed, 'trashed version')}" if purged.trashed else ""
    return counted(purged.documents, "document") + trashed
