"""`p3 user`."""

import json
from pathlib import Path
from typing import TYPE_CHECKING

import click

from p3_client.cli.shared import common_options, connect, emit, json_option, timestamp, warn
from p3_common.process import commands
from p3_common.process.commands import tell

if TYPE_CHECKING:
    from p3_client.admin.signin import Invitation

_folder_option = click.option(
    "--folder", "folders", multiple=True, help="The roles hold only here. Repeatable."
)
_read_folder_option = click.option(
    "--read-folder", "read_folders", multiple=True, help="Only reads here. Repeatable."
)
_hide_option = click.option(
    "--hide", multiple=True, metavar="GLOB", help="Hide folders, as in 'patients/*/psychiatry'."
)
_ROLES = click.Choice(["reader", "writer", "device", "admin"])


@click.group()
def user() -> None:
    """Grant and revoke access."""


@user.command("add")
@click.argument("name")
@click.option(
    "--role",
    "roles",
    type=click.Choice([*_ROLES.choices, "office"]),
    multiple=True,
    required=True,
    help="A reader searches and reads; a writer adds, removes and restores; a device only appends "
    "and adds new names; an admin does everything. Roles add up. `office` is for the profile of "
    "`p3 office`.",
)
@_folder_option
@_read_folder_option
@_hide_option
@click.option(
    "-o", "--output", type=commands.PATH, help="The profile to write; - for standard output."
)
@click.option("--invite", "invited", is_flag=True, help="Print a link to the office server.")
@common_options
def add_user(
    name: str,
    roles: tuple[str, ...],
    folders: tuple[str, ...],
    read_folders: tuple[str, ...],
    hide: tuple[str, ...],
    output: Path | None,
    invited: bool,
) -> None:
    """Write a profile: one file with all that a user needs. Or print an invitation."""
    from p3_client import Client
    from p3_client.admin import users
    from p3_common.rpc.peer import is_loopback

    if not (output or invited):
        raise click.UsageError("Missing option '-o' / '--output', or '--invite'.")
    if invited and (str(output) == "-" or "office" in roles):
        raise click.UsageError("--invite goes with neither `-o -` nor the role office.")
    if not output:
        invite = Client(connect()).invite
        _show(name, invite(name, roles, folders, read_folders=read_folders, hide=hide, warn=warn))
        return
    commands.require_free(output)
    profile = users.add(connect(), name, roles, folders, read_folders, hide, warn)
    commands.write_secret(output, profile.encode())
    where = f" in {', '.join(folders)}" if folders else ""
    where += f", only reading {', '.join(read_folders)}" if read_folders else ""
    tell(
        f"Added {name} as {profile.role}{where}. "
        "Hand the profile over privately; it is used with --profile."
    )
    if is_loopback(profile.owner) and profile.role != "office":
        warn("It reaches the services only from this machine. For others, see `p3 up --host`.")
    if invited:
        _show(name, Client(connect()).invite(name))


@user.command("edit")
@click.argument("name")
@_folder_option
@click.option("--all-folders", is_flag=True, help="The roles hold in the whole collection.")
@click.option("--role", "roles", type=_ROLES, multiple=True, help="The new roles. Repeatable.")
@_read_folder_option
@click.option("--no-read-folders", is_flag=True, help="Take away the folders that are only read.")
@_hide_option
@click.option("--hide-nothing", is_flag=True, help="Show the hidden folders again.")
@common_options
def edit_user(
    name: str,
    folders: tuple[str, ...],
    read_folders: tuple[str, ...],
    hide: tuple[str, ...],
    roles: tuple[str, ...],
    all_folders: bool,
    no_read_folders: bool,
    hide_nothing: bool,
) -> None:
    """Replace a user's roles or folders. What is not given stays, and so does their profile."""
    from p3_client import Client

    if (read_folders and no_read_folders) or (hide and hide_nothing):
        raise click.UsageError("Those flags contradict each other. Give one of them.")
    edited = Client(connect()).edit_user(
        name,
        folders,
        all_folders=all_folders,
        roles=roles,
        read_folders=read_folders if read_folders or no_read_folders else None,
        hide=hide if hide or hide_nothing else None,
        warn=warn,
    )
    tell(f"{name} is now {'+'.join(edited.roles)} {edited.where or 'in all folders'}.")


@user.command("list")
@json_option
@common_options
def list_users(as_json: bool) -> None:
    """List users, with their roles, the end of their certificates, and their folders."""
    from p3_client import Client

    listed = Client(connect()).users()
    width = max(len(each.name) for each in listed)
    role_width = max(6, *(len("+".join(each.roles)) for each in listed))
    for each in listed:
        role, expires = "+".join(each.roles), timestamp(each.expires.timestamp())
        if as_json:
            facts = {"name": each.name, "role": role, "state": each.state, "expires": expires}
            limits = {"read_folders": each.read_folders, "hidden": each.hidden}
            grants = {"roles": each.roles, "folders": each.folders}
            click.echo(json.dumps(facts | grants | {k: v for k, v in limits.items() if v}))
        else:
            where = f"  {each.where}".rstrip()
            columns = f"{each.name:<{width}}  {role:<{role_width}}  {each.state:<7}"
            emit(f"{columns}  until {expires[:10]}{where}")


@user.command()
@click.argument("name")
@common_options
def revoke(name: str) -> None:
    """End a user's access."""
    from p3_client.admin import users

    users.revoke(connect(), name)
    tell(f"Revoked {name}.")


@user.command()
@click.argument("name")
@common_options
def invite(name: str) -> None:
    """Print a link with which a person sets a password and a second factor.

    It works once. Someone who has a password already is reset.
    """
    from p3_client import Client

    _show(name, Client(connect()).invite(name))


@user.command()
@click.argument("name")
@common_options
def reset(name: str) -> None:
    """End a person's password, second factor, sessions and tokens, and invite them again."""
    from p3_client import Client

    _show(name, Client(connect()).reset_user(name))


def _show(name: str, invitation: "Invitation") -> None:
    emit(invitation.link)
    if invitation.was_reset:
        tell(f"The password, second factor, sessions and tokens of {name} have ended.")
    tell(f"Hand this link to {name} privately. It works once, until {invitation.expires:%Y-%m-%d}.")
    if not invitation.address:
        tell("No office server has run yet. Put the address of `p3 office` in front of it.")


@user.command()
@click.argument("name")
@click.option("--days", type=float, default=365, show_default=True, help="How long it lasts.")
@click.option("--label", default="", help="What it is for, as `p3 user tokens` will show.")
@common_options
def token(name: str, days: float, label: str) -> None:
    """Print a token with which a program acts as this user in the office server's API."""
    from p3_client import Client

    made = Client(connect()).add_token(name, label=label, days=days)
    emit(made.secret)
    tell(f"Token {made.id} of {name} lasts until {made.expires:%Y-%m-%d}. It is shown only once.")


@user.command()
@click.argument("name", default="")
@json_option
@common_options
def tokens(name: str, as_json: bool) -> None:
    """List the tokens that still work: one user's, or everyone's."""
    from p3_client import Client

    for each in Client(connect()).tokens(name):
        created, expires = (timestamp(t.timestamp()) for t in (each.created, each.expires))
        if as_json:
            facts = {"id": each.id, "user": each.user, "label": each.label}
            click.echo(json.dumps({**facts, "created": created, "expires": expires}))
        else:
            emit(f"{each.id}  {each.user}  until {expires[:10]}  {each.label}".rstrip())


@user.command("revoke-token")
@click.argument("token_id", metavar="ID")
@common_options
def revoke_token(token_id: str) -> None:
    """End one token, by the id that `p3 user tokens` shows."""
    from p3_client import Client

    Client(connect()).revoke_token(token_id)
    tell("Revoked the token.")
