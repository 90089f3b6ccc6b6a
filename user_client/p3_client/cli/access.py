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
    type=_ROLES,
    multiple=True,
    required=True,
    help="A reader searches and reads; a writer adds, removes and restores; a device only appends "
    "and adds new names; an admin does everything. Roles add up.",
)
@_folder_option
@_read_folder_option
@_hide_option
@commands.output_option
@common_options
def add_user(
    name: str,
    roles: tuple[str, ...],
    folders: tuple[str, ...],
    read_folders: tuple[str, ...],
    hide: tuple[str, ...],
    output: Path,
) -> None:
    """Write a profile: one file with all that a user needs."""
    from p3_client.admin import users
    from p3_common.rpc.peer import is_loopback

    commands.require_free(output)
    profile = users.add(connect(), name, roles, folders, read_folders, hide, warn)
    commands.write_secret(output, profile.encode())
    where = f" in {', '.join(folders)}" if folders else ""
    where += f", only reading {', '.join(read_folders)}" if read_folders else ""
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
