"""`p3 up` and `p3 down`."""

import signal
import time
from pathlib import Path
from typing import TYPE_CHECKING

import click

from p3_client.cli.shared import connect, counted, progress_bar, warn
from p3_client.connection import home
from p3_common.errors import AccessError, InputError
from p3_common.process import commands, passphrases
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
@click.option(
    "--from-backup",
    type=commands.PATH,
    metavar="DIR",
    help="With --recover: also rebuild a lost cloud, from the folder of `p3 backup`.",
)
@click.option("--accept-rollback", is_flag=True, help="Recover from a cloud older than the backup.")
@click.option("--accept-damage", is_flag=True, help="Recover what is left of damaged segments.")
@commands.passphrase_option
@commands.verbose_option
def up(
    host: str | None,
    owner_port: int | None,
    cloud_port: int | None,
    recover: Path | None,
    from_backup: Path | None,
    accept_rollback: bool,
    accept_damage: bool,
    passphrase: bool,
    **scheme: str | None,
) -> None:
    """Start a local owner and cloud in the background."""
    from p3_client.local.addresses import FILE_NAME, Addresses
    from p3_client.local.recovery import Recovery
    from p3_client.local.stack import Stack, require_supported

    require_supported()
    accepted = ["--accept-rollback"] * accept_rollback + ["--accept-damage"] * accept_damage
    if (accepted or from_backup) and not recover:
        raise InputError(f"{[*accepted, '--from-backup'][0]} goes with --recover FILE.")
    stack = Stack()
    recovery, earlier = Recovery(stack), stack.earlier_addresses()
    secret = _passphrase(stack, recover, ask=passphrase)
    if recover and from_backup:
        tell(f"Restoring from {from_backup}. If this is cut short, run it again.")
        recovery.restore(from_backup, recover, accepted, secret)
        if earlier := Addresses.read(from_backup / FILE_NAME) or earlier:
            stack.remember(earlier)
    elif recover:
        recovery.recover_owner(recover, accepted, secret)
    else:
        recovery.require_none_unfinished()

    ports = {"owner": owner_port, "cloud": cloud_port}
    wanted = Addresses(host or "", {service: port for service, port in ports.items() if port})
    asked = {name: value for name, value in scheme.items() if value is not None}
    at, state = _start(stack, wanted, asked, secret)
    recovery.finish()

    holding = f", with {counted(state.documents, 'document')}" if state else ""
    tell(f"p3search is up in {stack.folder}{holding}.")
    _tell_addresses(at, earlier, is_guess=bool(recover) and not earlier and not owner_port)
    for warning in state.warnings if state else ():
        warn(warning)
    if (chosen := home.choose_profile(None)).resolve() != home.admin_profile().resolve():
        warn(f"P3_PROFILE is set, so other commands use {chosen} and not this stack's admin.")
    if accepted:
        tell("Now run `p3 check --repair`.")


def _passphrase(stack: "Stack", recover: Path | None, *, ask: bool) -> str | None:
    from p3_common.identity.secret_files import is_protected

    locked = recover or (None if stack.owner.pid else stack.key_file)
    if locked and locked.is_file() and is_protected(locked):
        return commands.given_passphrase() or commands.ask_passphrase("Passphrase")
    is_new = not stack.key_file.exists()
    if ask and not is_new and not is_protected(stack.key_file):
        raise InputError("The keys were made without a passphrase. See `p3-owner key protect`.")
    secret = commands.backup_passphrase(ask=ask and is_new)
    if is_new:
        passphrases.warn_if_short(secret)
    return secret


def _start(
    stack: "Stack", wanted: "Addresses", scheme: dict[str, str], passphrase: str | None
) -> tuple["Addresses", "StatusResponse | None"]:
    """The status is None if the admin's profile is refused, which need not keep others out."""
    from p3_client.documents import calls

    for number in (signal.SIGTERM, signal.SIGHUP):  # These too undo a start that is under way.
        if signal.getsignal(number) is signal.SIG_DFL:
            signal.signal(number, signal.default_int_handler)
    flags = [f"--{name}={value}" for name, value in scheme.items()]
    state = None
    with stack.starting(wanted, flags, passphrase) as at:
        is_ready = stack.is_ready(at)
        try:
            state = calls.status(session := connect(home.admin_profile()))
        except AccessError as error:
            warn(f"{error} Or remove {home.admin_profile()} and restart, to be issued a new one.")
        # An owner that was already running never saw the flags.
        if state and not scheme.items() <= {"scheme": state.scheme, **state.scheme_options}.items():
            raise InputError(
                f"This collection's scheme is {state.scheme}. It and its options cannot be "
                "changed: for another, set P3_HOME to a new folder."
            )
    if not is_ready:
        tell("Upgrading what an earlier release stored. That goes on even if you press Ctrl-C.")
        with progress_bar("Upgrading") as show:
            while not is_ready:
                time.sleep(0.5)
                is_ready = stack.is_ready(at)
                if state and (now := calls.status(session, upgrade_only=True)).HasField("upgraded"):
                    show(now.upgraded, 1)
        state = state and calls.status(session)
    return at, state


def _tell_addresses(at: "Addresses", earlier: "Addresses | None", *, is_guess: bool) -> None:
    from p3_common.identity.credentials import Role

    owner = at.public(Role.OWNER)
    tell(f"The owner is at {owner}, and the cloud at {at.public(Role.CLOUD)}.")
    if earlier and earlier.public(Role.OWNER) != owner:
        warn(f"The owner has moved. Users with an older profile must set P3_OWNER_ADDRESS={owner}")
    if is_guess:
        warn(
            "The owner's earlier address is not known, and users' profiles hold it. Read it from "
            "one, and run `p3 up --host NAME --owner-port N`."
        )


@click.command()
@commands.verbose_option
def down() -> None:
    """Stop the local owner and cloud."""
    from p3_client.local.stack import Stack

    stack = Stack()
    tell(f"{'Stopped the stack' if stack.down() else 'Nothing was running'} in {stack.folder}.")
