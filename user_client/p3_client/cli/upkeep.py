"""`p3 status`, `compact`, `check`, `rotate` and `reindex`."""

import json
from collections import Counter

import click

from p3_client.cli.shared import (
    common_options,
    connect,
    counted,
    emit,
    is_attended,
    profile_path,
    progress_bar,
    timestamp,
    warn,
)
from p3_client.connection import home
from p3_common.errors import InputError
from p3_common.process.commands import tell

_FIGURES = ("documents", "words", "trashed_documents", "unsearchable_documents")
_STORAGE = ("segments", "index_bytes", "stored_bytes", "deleted_documents")


@click.command()
@click.option("--json", "as_json", is_flag=True, help="As one JSON object.")
@click.option("--strict", is_flag=True, help="Exit with status 2 if there is a warning.")
@common_options
def status(as_json: bool, strict: bool) -> None:
    """Show the collection's size and state."""
    from p3_client.documents import calls

    state = calls.status(connect())
    facts: dict[str, object] = {"scheme": state.scheme, "kernel": state.kernel}
    if state.kernel_path:
        facts["kernel_path"] = dict(sorted(state.kernel_path.items()))
    facts |= {name: getattr(state, name) for name in _FIGURES}
    if state.folders:
        facts["folders"] = list(state.folders)
    elif not state.restricted:
        facts |= {name: getattr(state, name) for name in _STORAGE}
    if not state.restricted and not state.folders:
        never = None if as_json else "never"
        facts["last_backup"] = timestamp(state.last_backup) if state.last_backup else never
    if state.read_folders:
        facts["read_folders"] = list(state.read_folders)
    if state.HasField("upgraded"):
        facts["upgraded"] = state.upgraded if as_json else f"{state.upgraded:.0%}"
    if state.HasField("word_indexes"):
        facts["word_indexes"] = state.word_indexes if as_json else f"{state.word_indexes:.0%} made"
    if state.scheme_options:
        facts["scheme_options"] = dict(sorted(state.scheme_options.items()))
    if profile_path().resolve() == home.admin_profile().resolve():
        from p3_client.local.stack import Stack

        if any((pids := Stack().pids()).values()):
            facts["pids"] = pids
    if as_json:
        click.echo(json.dumps({**facts, "warnings": list(state.warnings)}))
    else:
        for name, value in facts.items():
            if isinstance(value, dict):
                value = ", ".join(f"{key} {item}" for key, item in value.items())
            elif isinstance(value, list):
                value = ", ".join(value)
            emit(f"{name:<22} {value:,}" if isinstance(value, int) else f"{name:<22} {value}")
    for warning in state.warnings:
        warn(warning)
    if strict and state.warnings:
        raise click.exceptions.Exit(2)


@click.command()
@click.option("-y", "--yes", is_flag=True, help="Do not ask before emptying the trash.")
@common_options
def compact(yes: bool) -> None:
    """Empty everyone's trash, merge small segments, and erase deleted documents from the cloud."""
    if not yes and is_attended():
        _confirm_emptying()
    _follow("Compacting", "Compact")
    tell("Compacted. The trash is empty.")


def _confirm_emptying() -> None:
    from p3_client.documents import removing

    if users := Counter(each.user for each in removing.trash(connect())):
        shares = ", ".join(f"{count:,} by {user}" for user, count in users.most_common())
        tell(
            f"This destroys everyone's trash: {counted(users.total(), 'document')} removed or "
            f"replaced, {shares}. `p3 purge` erases single documents."
        )
        if not click.confirm("Go on?", err=True):
            raise InputError("Nothing was changed. `p3 trash` lists what would be destroyed.")


@click.command()
@click.option("--full", is_flag=True, help="Verify every byte.")
@click.option(
    "--repair",
    is_flag=True,
    help="Verify every byte, rebuild what is damaged, and adopt what no manifest names.",
)
@common_options
def check(full: bool, repair: bool) -> None:
    """Verify what the cloud stores, and the audit log."""
    if _follow("Checking", "Check", full=full, repair=repair):
        raise click.exceptions.Exit(2)
    tell("Every byte is intact." if full or repair else "The structure is intact.")


@click.command()
@common_options
def rotate() -> None:
    """Move to a new master key, or resume doing so."""
    _follow("Rotating", "Rotate")
    tell("Rotated: everything is under the new master key.")


@click.command()
@click.argument("names", metavar="[NAME or FOLDER]...", nargs=-1)
@click.option("--all", "everything", is_flag=True, help="Also what the present reader has read.")
@common_options
def reindex(names: tuple[str, ...], everything: bool) -> None:
    """Read stored originals again: those without text, and those that an older reader read."""
    from p3_client.documents.inputs import name_of

    if _follow("Reading", "Reindex", names=list(map(name_of, names)), all=everything):
        raise click.exceptions.Exit(2)


def _follow(label: str, method: str, **fields: object) -> bool:
    """Run long work on the owner, and print what it says. Says whether it found problems."""
    from p3_client.admin import upkeep
    from p3_common.wire import owner_pb2

    outcome = upkeep.Outcome()
    try:
        with progress_bar(label) as show:
            upkeep.follow(
                connect(), getattr(owner_pb2, f"{method}Request")(**fields), outcome, show
            )
    finally:
        for message in (*outcome.notices, *outcome.problems):
            tell(message)
    return bool(outcome.problems)
