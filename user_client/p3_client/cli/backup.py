"""`p3 backup` and `p3 key`."""

from pathlib import Path

import click

from p3_client.cli.shared import common_options, connect, counted, profile_path, progress_bar, warn
from p3_common.process import commands, passphrases
from p3_common.process.commands import tell


@click.command()
@click.argument("folder", metavar="DIR", type=commands.PATH)
@click.option(
    "--keep", type=click.IntRange(1), metavar="N", help="Keep the last N states, from now on."
)
@click.option("--check", "only_check", is_flag=True, help="Verify the folder, and write nothing.")
@common_options
def backup(folder: Path, keep: int | None, only_check: bool) -> None:
    """Copy the ciphertext and the sealed audit log, only what is new, while the services run."""
    from p3_client.admin.backup import back_up, check
    from p3_client.local.addresses import FILE_NAME, Addresses

    if only_check:
        report = check(folder)
        for warning in report.warnings:
            warn(warning)
        if report.warnings:
            raise click.exceptions.Exit(2)
        tell(f"{folder} is intact, and holds {counted(report.states, 'state')}.")
        return
    with progress_bar("Copying") as show:
        report = back_up(connect(), folder, show, keep)
    # So that a restored stack listens where users' profiles expect it.
    if addresses := Addresses.of_profile(profile_path()):
        addresses.write(folder / FILE_NAME)
    tell(
        f"Copied {report.copied_segments:,} of {counted(report.segments, 'segment')} "
        f"({report.copied_bytes:,} bytes) and the audit log to {folder}. "
        "Only the file from `p3 key export` opens them."
    )
    for warning in report.warnings:
        warn(warning)


@click.group()
def key() -> None:
    """Back up the owner's secrets."""


@key.command()
@commands.output_option
@commands.passphrase_option
@common_options
def export(output: Path, passphrase: bool) -> None:
    """Write the keys with which, and the cloud or a backup, a lost owner can be rebuilt."""
    from p3_common.identity import secret_files
    from p3_common.rpc.peer import SHORT_CALL
    from p3_common.wire import owner_pb2 as wire

    commands.require_free(output)
    session, request = connect(), wire.ExportKeysRequest(will_confirm=True)
    exported = session.ask(lambda owner: owner.ExportKeys(request, timeout=SHORT_CALL))
    secret = passphrases.for_backup(ask=passphrase, keys_protected=exported.protected)
    commands.write_secret(output, secret_files.protect(exported.backup, secret))
    written = wire.ConfirmExportRequest(receipt=exported.receipt)
    session.ask(lambda owner: owner.ConfirmExport(written, timeout=SHORT_CALL))
    guard = (
        "With its passphrase it" if secret else "It has no passphrase (see --passphrase), and it"
    )
    tell(f"Key backup written. {guard} opens every document: keep it away from the cloud.")
    tell("It holds only the keys. `p3 backup DIR` copies the documents.")
