"""`p3 rm`, `trash` and `restore`."""

import json

import click

from p3_client.cli.shared import (
    common_options,
    connect,
    counted,
    emit,
    json_option,
    progress_bar,
    tell_how_to_undo,
)
from p3_common.process.commands import tell


@click.command()
@click.argument("names", metavar="NAME...", nargs=-1, required=True)
@click.option("-r", "--recursive", is_flag=True, help="A name may be a folder.")
@click.option("--until", metavar="DATE", help="With -r: only what is dated then or earlier.")
@click.option("--dry-run", is_flag=True, help="List what would go, and change nothing.")
@common_options
def rm(names: tuple[str, ...], recursive: bool, until: str | None, dry_run: bool) -> None:
    """Move documents, record files, streams or folders to the trash."""
    from p3_client.documents import removing
    from p3_client.documents.inputs import name_of

    request = removing.request_for(list(map(name_of, names)), recursive, until)
    if dry_run:
        doomed = list(removing.plan(connect(), request))
        for name in doomed:
            emit(name)
        tell(f"Would remove {counted(len(doomed), 'document')}. Nothing was changed.")
        return
    done = removing.remove(connect(), request)
    tell(f"Removed {counted(done.removed, 'document')}.")
    if done.undated:
        tell(f"Left {counted(done.undated, 'document')} without a date.")
    if done.removed:
        what = "In the trash" if done.trash_days else "Gone"
        tell_how_to_undo(what, done.files, done.file_count, done.trash_days)


@click.command()
@click.argument("where", metavar="[FOLDER or GLOB]", required=False)
@json_option
@common_options
def trash(where: str | None, as_json: bool) -> None:
    """List the removed and replaced documents that can still come back."""
    from p3_client.documents import dates, removing

    found = False
    for each in removing.trash(connect(), where):
        found = True
        if as_json:
            times = {"time": each.time.isoformat(), "expires": each.expires.isoformat()}
            emit(json.dumps(vars(each) | times))
        else:
            when = dates.local_minute(each.time)
            emit(f"{when}  {each.cause:<10}  {each.user:<12}  {each.version}  {each.name}")
    if not found and not as_json:
        tell(f"The trash has nothing under {where}." if where else "The trash is empty.")


@click.command()
@click.argument("names", metavar="NAME...", nargs=-1, required=True)
@click.option("--version", type=int, metavar="N", help="This one, by its number in `p3 trash`.")
@common_options
def restore(names: tuple[str, ...], version: int | None) -> None:
    """Bring back the latest trashed version of names, or of each name in a folder."""
    from p3_client.documents import removing
    from p3_client.documents.inputs import name_of

    with progress_bar("Restoring") as show:
        done = removing.restore(connect(), list(map(name_of, names)), version, show)
    tell(f"Restored {counted(done.restored, 'document')}.")
    if done.already:
        count = counted(done.already, "file")
        tell(f"Left as an earlier restore brought them back: {count}.")
    if done.displaced:
        count, files = counted(done.displaced, "document"), ", ".join(done.displaced_files)
        tell(f"To make room, {count} went to the trash, starting with: {files}")
        if not version:
            tell("To undo, run the same command again.")
