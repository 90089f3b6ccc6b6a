"""`p3 add`, `get`, `ls` and `rm`."""

import sys
from itertools import chain
from pathlib import Path

import click

from p3_client.cli.shared import common_options, connect, counted, emit, progress_bar
from p3_client.documents.report import AddReport
from p3_common.errors import InputError
from p3_common.process.commands import PATH, tell


@click.command()
@click.argument("paths", metavar="PATH...", nargs=-1, required=True)
@click.option("--name", help="The name for standard input (-), or for a single file.")
@click.option("--prefix", default="", metavar="FOLDER", help="Put all names under this folder.")
@click.option("--encoding", help="The encoding of text files, in place of detecting it.")
@click.option("--id-field", metavar="FIELD", help="Name records by this field, not by number.")
@click.option("--whole", is_flag=True, help="Keep a record file as one document.")
@click.option("--hidden", is_flag=True, help="Also add what starts with a dot.")
@click.option("--prune", is_flag=True, help="Remove what has vanished from these folders.")
@common_options
def add(
    paths: tuple[str, ...],
    name: str | None,
    prefix: str,
    encoding: str | None,
    id_field: str | None,
    whole: bool,
    hidden: bool,
    prune: bool,
) -> None:
    """Add files and folders, or replace those that changed."""
    from p3_client.documents import adding
    from p3_client.documents.inputs import Inputs
    from p3_client.documents.upload import read_options

    inputs = Inputs.find(paths, name, prefix, hidden)
    if prune and not inputs.folders:
        raise InputError("--prune removes what has vanished from a folder. Give it a folder.")
    session = connect()
    report = AddReport(notices=inputs.notices, failures=inputs.failures)
    try:
        with progress_bar("Adding") as show:
            adding.add(session, inputs, read_options(encoding, id_field, whole), report, show)
    finally:
        for file, cause in report.failures:
            tell(f"{file}: not added. {cause}")
        for file, notice in report.notices:  # A second run will skip these files as unchanged.
            tell(f"{file}: {notice}")
    if prune:
        report.removed += adding.prune(session, inputs)
    counts = {
        "unchanged": report.unchanged,
        "removed": report.removed,
        "could not be read": len(report.failures),
        "hidden and skipped (see --hidden)": inputs.hidden_count,
    }
    rest = "".join(f"; {count:,} {what}" for what, count in counts.items() if count)
    tell(f"Added {counted(report.added, 'document')}{rest}.")
    if report.failures:
        raise click.exceptions.Exit(3)


@click.command()
@click.argument("name")
@click.option("-o", "--output", type=PATH, metavar="FILE", help="Write to this file.")
@common_options
def get(name: str, output: Path | None) -> None:
    """Write a document's original bytes to standard output."""
    from p3_client.documents import calls, saving
    from p3_client.documents.inputs import name_of

    rest = calls.original(connect(), name_of(name))
    parts = chain([next(rest)], rest)  # A file is not emptied for a name that is unknown.
    if output is None or str(output) == "-":
        sys.stdout.buffer.writelines(parts)
    else:
        with open(output, "wb", opener=saving.private) as file:
            file.writelines(parts)


@click.command()
@common_options
def ls() -> None:
    """List all names."""
    from p3_client.documents import calls

    for name in calls.names(connect()):
        emit(name)


@click.command()
@click.argument("names", metavar="NAME...", nargs=-1, required=True)
@common_options
def rm(names: tuple[str, ...]) -> None:
    """Remove documents, or record files with all their records."""
    from p3_client.documents import calls
    from p3_client.documents.inputs import name_of

    tell(f"Removed {counted(calls.remove(connect(), list(map(name_of, names))), 'document')}.")
