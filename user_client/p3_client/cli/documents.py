"""`p3 get`, `ls` and `export`."""

import json
import re
import shutil
import sys
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING

import click

from p3_client.cli.shared import (
    common_options,
    connect,
    counted,
    emit,
    is_attended,
    json_option,
    progress_bar,
)
from p3_common.errors import InputError
from p3_common.process.commands import PATH, printable, tell

if TYPE_CHECKING:
    from p3_client.documents.listing import Entry

_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x1f]")


@click.command()
@click.argument("name")
@click.option("-o", "--output", type=PATH, metavar="FILE", help="Write to this file.")
@click.option("-f", "--force", is_flag=True, help="Overwrite FILE, or show binary, without asking.")
@common_options
def get(name: str, output: Path | None, force: bool) -> None:
    """Write a document's original bytes, or a stream's records, to standard output."""
    from p3_client.documents import calls
    from p3_client.documents.inputs import name_of

    rest = calls.original(connect(), name_of(name), tell)
    parts = chain([next(rest, b"")], rest)  # No file is made for a name that is unknown.
    if output is not None and str(output) != "-":
        _write_file(output, parts, force)
        return
    for part in parts:
        if sys.stdout.isatty() and not (force or output) and _CONTROL.search(part):
            raise InputError(
                f"{name} is binary, and would garble the terminal. Save it with -o FILE, or use "
                "--force."
            )
        sys.stdout.buffer.write(part)


def _write_file(output: Path, parts: Iterator[bytes], force: bool) -> None:
    from tempfile import SpooledTemporaryFile

    from p3_client.documents import saving

    if not (output.is_file() and output.stat().st_size):
        with open(output, "wb", opener=saving.private) as file:
            file.writelines(parts)
        return
    question = f"{printable(str(output))} already exists. Overwrite it?"
    if not force and is_attended() and not click.confirm(question, err=True):
        raise InputError(f"{output} was left as it is. Choose another name.")
    # All is fetched first, so that a failure leaves the old file whole.
    with SpooledTemporaryFile(64 << 20) as fetched:
        for part in parts:
            fetched.write(part)
        fetched.seek(0)
        with open(output, "wb") as file:
            shutil.copyfileobj(fetched, file)
    if not force:
        tell(f"Overwrote {output}.")


@click.command()
@click.argument("where", metavar="[FOLDER or GLOB]", required=False)
@click.option("-l", "--long", "is_long", is_flag=True, help="Add size, date and searchability.")
@click.option("--unsearchable", is_flag=True, help="Only those in which no text was found.")
@json_option
@common_options
def ls(where: str | None, is_long: bool, unsearchable: bool, as_json: bool) -> None:
    """List all names, those in a folder, or those that match a pattern such as '*.pdf'."""
    from p3_client.documents import listing
    from p3_client.documents.inputs import name_of

    session, where = connect(), where and name_of(where)
    lines = listing.names(session, where)
    if is_long or unsearchable or as_json:
        entries = listing.entries(session, where, unsearchable=unsearchable)
        lines = map(_json_line if as_json else _long_line if is_long else _name, entries)
    found = False
    for line in lines:
        emit(line)
        found = True
    if where and not found and not unsearchable:
        tell(f"Nothing is stored under {where}. For part of a name, quote a pattern: '*part*'.")
        raise click.exceptions.Exit(1)


def _name(entry: "Entry") -> str:
    return entry.name


def _long_line(entry: "Entry") -> str:
    from p3_client.documents import dates

    date = dates.local_minute(entry.modified) if entry.modified else "no date"
    state = "searchable" if entry.searchable else "unsearchable"
    return f"{entry.size:>13,}  {date:<16}  {state:<12}  {entry.name}"


def _json_line(entry: "Entry") -> str:
    modified = entry.modified.isoformat() if entry.modified else None
    return json.dumps(
        {
            "name": entry.name,
            "size": entry.size,
            "modified": modified,
            "searchable": entry.searchable,
        }
    )


@click.command()
@click.argument("folder", metavar="DIR", type=PATH)
@click.option("--in", "where", metavar="FOLDER", help="Only this folder of the collection.")
@common_options
def export(folder: Path, where: str | None) -> None:
    """Write every original, decrypted, under its name. Run it again to resume."""
    from p3_client.documents import exporting

    with progress_bar("Exporting") as show:
        report = exporting.export(connect(), folder, where, show)
    for name, cause in report.failures:
        tell(f"{name}: not exported. {cause}")
    for note in report.notes:
        tell(note)
    rest = f"; {report.unchanged:,} already there" if report.unchanged else ""
    rest += f"; {len(report.failures):,} failed" if report.failures else ""
    tell(f"Exported {counted(report.written, 'file')} to {folder}{rest}.")
    if report.failures:
        raise click.exceptions.Exit(2)
