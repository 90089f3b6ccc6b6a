"""`p3 user`."""

import json
from pathlib import Path

import click

from p3_client.cli.shared import common_options, connect, emit, json_option, timestamp, warn
from p3_common.process import commands
from p3_common.process.commands import tell

_folder_option = click.option(
    "--folder", "folders", multiple=True, help="The roles hold only here. Repeatable."
)


@click.group()
def user() -> None:
    """Grant and revoke access."""


@user.command("add")
@click.argument("name")
@click.option(
    "--role",
    "roles",
    type=click.Choice(["reader", "writer", "device", "admin"]),
    multiple=True,
    required=True,
    help="A reader searches and reads; a writer adds, removes and restores; a device only appends "
    "and adds new names; an admin does everything. Roles add up.",
)
@_folder_option
@commands.output_option
@common_options
def add_user(name: str, roles: tuple[str, ...], folders: tuple[str, ...], output: Path) -> None:
    """Write a profile: one file with all that a user needs."""
    from p3_client.admin import users
    from p3_common.rpc.peer import is_loopback

    commands.require_free(output)
    profile = users.add(connect(), name, roles, folders)
    commands.write_secret(output, profile.encode())
    where = f" in {', '.join(folders)}" if folders else ""
    tell(
        f"Added {name} as {profile.role}{where}. "
        "Hand the profile over privately; it is used with --profile."
    )
    if is_loopback(profile.owner):
        warn("It reaches the services only from this machine. For others, see `p3 up --host`.")


@user.command("edit")
@click.argument("name")
@_folder_option
@click.option("--all-folders", is_flag=True, help="The roles hold in the whole collection.")
@common_options
def edit_user(name: str, folders: tuple[str, ...], all_folders: bool) -> None:
    """Replace a user's folders. Their profile stays the same."""
    from p3_client.admin import users

    edited = users.edit(connect(), name, folders, all_folders)
    tell(f"{name} is now {edited.role} in {', '.join(edited.folders) or 'all folders'}.")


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
            click.echo(json.dumps({**facts, "roles": each.roles, "folders": each.folders}))
        else:
            where = f"  in {', '.join(each.folders)}" if each.folders else ""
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
