"""`p3 up` and `p3 down`."""

from pathlib import Path

import click

from p3_client.cli.shared import connect, counted, warn
from p3_client.connection import home
from p3_common.errors import AccessError, InputError
from p3_common.process import commands
from p3_common.process.commands import tell


@click.command()
@click.option(
    "--scheme",
    type=click.Choice(["hardened", "paper"]),
    help="Fixed at the first start.  [default: hardened]",
)
@click.option("--tau", metavar="BITS", help="The paper scheme's prime size.  [default: 1024]")
@click.option("--eta", metavar="N", help="The paper scheme's list length, or `median`.")
@click.option("--host", metavar="NAME", help="Also serve other machines, which reach this one so.")
@click.option("--recover", type=commands.PATH, metavar="FILE", help="Rebuild a lost owner.")
@click.option("--accept-rollback", is_flag=True, help="Recover from a cloud older than the backup.")
@click.option("--accept-damage", is_flag=True, help="Recover what is left of damaged segments.")
@commands.passphrase_option
@commands.verbose_option
def up(
    host: str | None,
    recover: Path | None,
    accept_rollback: bool,
    accept_damage: bool,
    passphrase: bool,
    **scheme: str | None,
) -> None:
    """Start a local owner and cloud in the background."""
    from p3_client.documents import calls
    from p3_client.local.stack import Stack
    from p3_common.identity.secret_files import is_protected

    accepted = ["--accept-rollback"] * accept_rollback + ["--accept-damage"] * accept_damage
    if accepted and not recover:
        raise InputError(f"{accepted[0]} goes with --recover FILE.")
    stack = Stack()
    asked = {name: value for name, value in scheme.items() if value is not None}
    locked = recover or (None if stack.pids()["owner"] else stack.key_file)
    secret: str | None
    if locked and locked.is_file() and is_protected(locked):
        secret = commands.given_passphrase() or commands.ask_passphrase("Passphrase")
    elif passphrase and stack.key_file.exists() and not is_protected(stack.key_file):
        raise InputError("The keys were made without a passphrase. See `p3-owner key protect`.")
    else:
        secret = commands.backup_passphrase(ask=passphrase and not stack.key_file.exists())
    if recover:
        stack.recover(recover, accepted, secret)
    stack.up([f"--{name}={value}" for name, value in asked.items()], host, secret)

    try:
        state = calls.status(connect(home.admin_profile()))
    except AccessError as error:
        warn(f"{error} Or remove {home.admin_profile()} and restart, to be issued a new one.")
        return
    # An owner that was already running never saw the flags.
    if not asked.items() <= {"scheme": state.scheme, **state.scheme_options}.items():
        raise InputError(
            f"This collection's scheme is {state.scheme}. It and its options cannot be changed: "
            "for another, set P3_HOME to a new folder."
        )
    tell(f"p3search is up in {stack.folder}, with {counted(state.documents, 'document')}.")
    for warning in state.warnings:
        warn(warning)
    if accept_damage:
        tell("Now run `p3 check --repair`.")


@click.command()
@commands.verbose_option
def down() -> None:
    """Stop the local owner and cloud."""
    from p3_client.local.stack import Stack

    tell("Stopped." if Stack().down() else "Nothing was running.")
