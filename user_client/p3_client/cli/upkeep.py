"""`p3 status`, `compact`, `check`, `rotate` and `key`."""

import json
from pathlib import Path

import click

from p3_client.cli.shared import common_options, connect, emit, profile_path, progress_bar, warn
from p3_client.connection import home
from p3_common.process import commands
from p3_common.process.commands import tell

_FIGURES = ("documents", "words", "segments", "index_bytes", "stored_bytes", "deleted_documents")


@click.command()
@click.option("--json", "as_json", is_flag=True, help="As one JSON object.")
@common_options
def status(as_json: bool) -> None:
    """Show the collection's size and state."""
    from p3_client.documents import calls

    state = calls.status(connect())
    facts: dict[str, object] = {"scheme": state.scheme, "kernel": state.kernel}
    facts |= {name: getattr(state, name) for name in _FIGURES}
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
            emit(f"{name:<18} {value:,}" if isinstance(value, int) else f"{name:<18} {value}")
    for warning in state.warnings:
        warn(warning)


@click.command()
@common_options
def compact() -> None:
    """Merge small segments, and purge deleted documents from the cloud."""
    _follow("Compacting", "Compact")
    tell("Compacted.")


@click.command()
@click.option("--full", is_flag=True, help="Verify every byte.")
@click.option("--repair", is_flag=True, help="Verify every byte, and rebuild what is damaged.")
@common_options
def check(full: bool, repair: bool) -> None:
    """Verify what the cloud stores."""
    if _follow("Checking", "Check", full=full, repair=repair):
        raise click.exceptions.Exit(2)
    tell("Every byte is intact." if full or repair else "The structure is intact.")


@click.command()
@common_options
def rotate() -> None:
    """Move to a new master key, or resume doing so."""
    _follow("Rotating", "Rotate")
    tell("Rotated: everything is under the new master key.")


@click.group()
def key() -> None:
    """Back up the owner's secrets."""


@key.command()
@commands.output_option
@commands.passphrase_option
@common_options
def export(output: Path, passphrase: bool) -> None:
    """Write a backup from which, with the cloud, a lost owner can be rebuilt."""
    from p3_common.identity import secret_files
    from p3_common.rpc.peer import SHORT_CALL
    from p3_common.wire.owner_pb2 import ExportKeysRequest

    commands.require_free(output)
    secret = commands.backup_passphrase(ask=passphrase)
    exported = connect().ask(
        lambda owner: owner.ExportKeys(ExportKeysRequest(), timeout=SHORT_CALL)
    )
    commands.write_secret(output, secret_files.protect(exported.backup, secret))
    guard = (
        "With its passphrase it" if secret else "It has no passphrase (see --passphrase), and it"
    )
    tell(f"Backup written. {guard} opens every document: keep it away from the cloud.")


def _follow(label: str, method: str, **fields: bool) -> bool:
    """Run long work on the owner, and print what it says. Says whether it found problems."""
    from p3_common.rpc.peer import LONG_CALL
    from p3_common.wire import owner_pb2

    request = getattr(owner_pb2, f"{method}Request")(**fields)
    notices: list[str] = []
    problems: list[str] = []
    try:
        with progress_bar(label) as show:
            steps = connect().stream(
                lambda owner: getattr(owner, method)(request, timeout=LONG_CALL)
            )
            for step in steps:
                show(step.done, step.total)
                notices += step.notices
                problems += step.problems
    finally:
        for message in (*notices, *problems):
            tell(message)
    return bool(problems)
