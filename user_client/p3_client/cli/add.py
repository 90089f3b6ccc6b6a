"""`p3 add`."""

from typing import TYPE_CHECKING

import click

from p3_client.cli.shared import (
    common_options,
    connect,
    counted,
    date_from_option,
    emit,
    is_attended,
    keep_both_option,
    progress_bar,
    some_of,
    split_option,
    tell_how_to_undo,
    time_field_option,
)
from p3_client.documents.report import AddReport, Plan
from p3_common.errors import InputError
from p3_common.process.commands import printable, tell

if TYPE_CHECKING:
    from p3_client.connection.session import Session
    from p3_client.documents.inputs import Inputs
    from p3_common.wire.owner_pb2 import AddResponse, ReadOptions


@click.command()
@click.argument("paths", metavar="PATH...", nargs=-1, required=True)
@click.option("--name", help="The name for standard input (-), or for a single file.")
@click.option("--prefix", default="", metavar="FOLDER", help="Put all names under this folder.")
@click.option("--encoding", help="The encoding of text files, in place of detecting it.")
@click.option("--id-field", metavar="FIELD", help="Name records by this field, not by number.")
@click.option("--whole", is_flag=True, help="Keep a record file as one document.")
@split_option
@date_from_option
@time_field_option
@click.option("--hidden", is_flag=True, help="Also add hidden, half-written and system files.")
@click.option("--exclude", multiple=True, metavar="GLOB", help="Skip this, as .gitignore would.")
@click.option("--prune", is_flag=True, help="Remove what has vanished from these folders.")
@click.option("--again", is_flag=True, help="Also add what was moved or purged.")
@keep_both_option
@click.option("--dry-run", is_flag=True, help="List what would change, and change nothing.")
@click.option("-y", "--yes", is_flag=True, help="Do not ask before pruning most of a folder.")
@common_options
def add(
    paths: tuple[str, ...],
    name: str | None,
    prefix: str,
    encoding: str | None,
    id_field: str | None,
    whole: bool,
    split: bool,
    date_from: str,
    time_field: str | None,
    hidden: bool,
    exclude: tuple[str, ...],
    prune: bool,
    again: bool,
    keep_both: bool,
    dry_run: bool,
    yes: bool,
) -> None:
    """Add files and folders, or replace those that changed."""
    from p3_client.documents import adding, wildcards
    from p3_client.documents.inputs import Inputs
    from p3_client.documents.upload import read_options

    inputs = Inputs.find(wildcards.expand(paths), name, prefix, hidden, exclude)
    if prune and not inputs.folders:
        raise InputError("--prune removes what has vanished from a folder. Give it a folder.")
    session = connect()
    options = read_options(
        encoding,
        id_field,
        whole,
        split,
        date_from,
        again=again,
        keep_both=keep_both,
        time_field=time_field,
    )
    report = AddReport(notices=inputs.skipped + inputs.notices, failures=inputs.failures)
    if dry_run:
        _tell_remarks(report)
        _show_plan(adding.plan(session, inputs, options, prune=prune))
    else:
        if prune and not yes and is_attended():
            _confirm_pruning(session, inputs)
        _add(session, inputs, options, report)
        if prune:
            adding.prune(session, inputs, report)
        _summarise(report, inputs)
    if report.failures:
        raise click.exceptions.Exit(2 if report.refused else 3)


def _add(session: "Session", inputs: "Inputs", options: "ReadOptions", report: AddReport) -> None:
    from p3_client.documents import adding

    stored = 0
    try:
        with progress_bar("Adding") as show:

            def on_progress(reply: "AddResponse", total: int) -> None:
                nonlocal stored
                stored = reply.stored
                scans = (f"OCR page {s.done} of {s.pages}: {s.name}" for s in reply.scans)
                show(reply.bytes_done, total, next(scans, ""))

            adding.add(session, inputs, options, report, on_progress)
    except KeyboardInterrupt:
        count = counted(stored, "document") if session.profile.may_compare else "some documents"
        tell(f"Interrupted after storing {count}, each whole. The same command adds the rest.")
        raise
    finally:
        _tell_remarks(report)


def _tell_remarks(report: AddReport) -> None:
    for file, cause in report.failures:
        tell(f"{file}: not added. {cause}")
    for file, notice in report.notices:  # A second run will skip these files as unchanged.
        tell(f"{file}: {notice}")


def _confirm_pruning(session: "Session", inputs: "Inputs") -> None:
    from p3_client.documents import adding

    if session.current_profile().may_compare:
        questions = [
            f"--prune would remove {gone:,} of the {counted(stored, 'file')} stored in {folder}"
            for folder, gone, stored in adding.mostly_vanished(session, inputs)
        ]
    else:  # A writer is not told what is stored, but can see that a folder is empty.
        empty = (f for f in inputs.folders if not any(name.startswith(f) for name in inputs.files))
        questions = [f"{folder} is empty, so --prune would remove all of it" for folder in empty]
    for question in questions:
        if not click.confirm(f"{printable(question)}. Go on?", err=True):
            raise InputError("Nothing was changed. --dry-run lists what would be.")


def _show_plan(plan: Plan) -> None:
    for action in ("add", "replace", "remove", "skip", "spare"):
        for name in sorted(getattr(plan, action)):
            emit(f"{action:<7}  {name}")
    tell(
        f"Would add {counted(len(plan.add), 'file')}, replace {len(plan.replace):,} and remove "
        f"{len(plan.remove):,}; {len(plan.unchanged):,} unchanged. Nothing was changed."
    )


def _summarise(report: AddReport, inputs: "Inputs") -> None:
    counts = {
        "of them replaced": report.replaced,
        "unchanged": report.unchanged,
        "removed": report.removed,
        "moved or purged, and skipped (see --again)": report.skipped,
        "could not be read": len(report.failures) - report.refused,
        "not allowed": report.refused,
        "hidden and skipped (see --hidden)": inputs.hidden_count,
        "excluded": inputs.excluded_count,
    }
    rest = "".join(f"; {count:,} {what}" for what, count in counts.items() if count)
    tell(f"Added {counted(report.added, 'document')}{rest}.")
    if replaced := report.replaced_files:
        tell_how_to_undo("Replaced", replaced, len(replaced), report.trash_days)
    if report.pruned:
        tell_how_to_undo("Removed", report.pruned_files, report.pruned, report.trash_days)
    if report.spared:
        spared = some_of(report.spared_files, report.spared)
        tell(f"Spared, because they were uploaded or moved there: {spared}.")
