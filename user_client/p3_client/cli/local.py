"""`p3 up` and `p3 down`."""

import signal
import time
from pathlib import Path
from typing import TYPE_CHECKING

import click

from p3_client.cli.shared import connect, counted, progress_bar, warn
from p3_client.connection import home
from p3_common.errors import AccessError, InputError
from p3_common.process import commands
from p3_common.process.commands import tell

if TYPE_CHECKING:
    from p3_client.local.addresses import Addresses
    from p3_client.local.stack import Stack
    from p3_common.wire.owner_pb2 import StatusResponse

_PORT = click.IntRange(1, 65535)
_PORT_HELP = "Kept for later starts.  [default: a free one]"


@click.command()
@click.option(
    "--scheme",
    type=click.Choice(["hardened", "paper"]),
    help="Fixed at the first start.  [default: hardened]",
)
@click.option("--tau", metavar="BITS", help="The paper scheme's prime size.  [default: 1024]")
@click.option("--eta", metavar="N", help="The paper scheme's list length, or `median`.")
@click.option("--host", metavar="NAME", help="Also serve other machines, which reach this one so.")
@click.option("--owner-port", type=_PORT, metavar="N", help=_PORT_HELP)
@click.option("--cloud-port", type=_PORT, metavar="N", help=_PORT_HELP)
@click.option("--recover", type=commands.PATH, metavar="FILE", help="Rebuild a lost owner.")
@click.option("--accept-rollback", is_flag=True, help="Recover from a cloud older than the backup.")
@click.option("--accept-damage", is_flag=True, help="Recover what is left of damaged segments.")
@commands.passphrase_option
@commands.verbose_option
def up(
    host: str | None,
    owner_port: int | None,
    cloud_port: int | None,
    recover: Path | None,
    accept_rollback: bool,
    accept_damage: bool,
    passphrase: bool,
    **scheme: str | None,
) -> None:
    """Start a local owner and cloud in the background."""
    from p3_client.local.addresses import LOOPBACK, Addresses
    from p3_client.local.stack import Stack, require_supported
    from p3_common.identity.credentials import Role
    from p3_common.rpc.status import UnreachableError

    require_supported()
    accepted = ["--accept-rollback"] * accept_rollback + ["--accept-damage"] * accept_damage
    if accepted and not recover:
        raise InputError(f"{accepted[0]} goes with --recover FILE.")
    for number in (signal.SIGTERM, signal.SIGHUP):  # These too undo a start that is under way.
        if signal.getsignal(number) is signal.SIG_DFL:
            signal.signal(number, signal.default_int_handler)
    stack = Stack()
    asked = {name: value for name, value in scheme.items() if value is not None}
    ports = {"owner": owner_port, "cloud": cloud_port}
    wanted = Addresses(host or "", {service: port for service, port in ports.items() if port})
    secret = _passphrase(stack, recover, ask=passphrase)
    if recover:
        stack.recover(recover, accepted, secret)
    earlier = stack.earlier_addresses()
    flags = [f"--{name}={value}" for name, value in asked.items()]
    with stack.starting(wanted, flags, secret) as at:
        is_ready = stack.is_ready(at)
        try:
            state = _status(asked)
        except UnreachableError as error:
            if at.host == LOOPBACK:
                raise
            raise InputError(
                f"The services started, but cannot be reached as {at.host}. "
                f"Give --host a name of this machine, or {LOOPBACK} to serve no other."
            ) from error
    if not is_ready:
        _await_upgrade(stack, at, has_profile=state is not None)
        state = state and _status(asked)

    holding = f", with {counted(state.documents, 'document')}" if state else ""
    tell(f"p3search is up in {stack.folder}{holding}.")
    owner = at.public(Role.OWNER)
    tell(f"The owner is at {owner}, and the cloud at {at.public(Role.CLOUD)}.")
    if earlier and earlier.public(Role.OWNER) != owner:
        warn(
            f"The owner has moved. Users with an earlier profile must set P3_OWNER_ADDRESS={owner}"
        )
    elif recover and not earlier and not owner_port:
        warn(
            "The owner's earlier address is not known, and users' profiles hold it. Read it from "
            "one, and run `p3 up --host NAME --owner-port N`."
        )
    for warning in state.warnings if state else ():
        warn(warning)
    if accept_damage:
        tell("Now run `p3 check --repair`.")


def _passphrase(stack: "Stack", recover: Path | None, *, ask: bool) -> str | None:
    from p3_common.identity.secret_files import is_protected

    locked = recover or (None if stack.pids()["owner"] else stack.key_file)
    if locked and locked.is_file() and is_protected(locked):
        return commands.given_passphrase() or commands.ask_passphrase("Passphrase")
    if ask and stack.key_file.exists() and not is_protected(stack.key_file):
        raise InputError("The keys were made without a passphrase. See `p3-owner key protect`.")
    return commands.backup_passphrase(ask=ask and not stack.key_file.exists())


def _status(scheme: dict[str, str]) -> "StatusResponse | None":
    """None if the admin's profile is refused, which need not keep other users out."""
    from p3_client.documents import calls

    try:
        state = calls.status(connect(home.admin_profile()))
    except AccessError as error:
        warn(f"{error} Or remove {home.admin_profile()} and restart, to be issued a new one.")
        return None
    # An owner that was already running never saw the flags.
    if not scheme.items() <= {"scheme": state.scheme, **state.scheme_options}.items():
        raise InputError(
            f"This collection's scheme is {state.scheme}. It and its options cannot be changed: "
            "for another, set P3_HOME to a new folder."
        )
    return state


def _await_upgrade(stack: "Stack", at: "Addresses", *, has_profile: bool) -> None:
    tell("Upgrading what an earlier release stored. If you press Ctrl-C, that goes on by itself.")
    with progress_bar("Upgrading"):
        while not stack.is_ready(at):
            time.sleep(0.25)


@click.command()
@commands.verbose_option
def down() -> None:
    """Stop the local owner and cloud."""
    from p3_client.local.stack import Stack

    tell("Stopped." if Stack().down() else "Nothing was running.")
