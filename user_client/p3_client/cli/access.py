"""`p3 user` and `p3 audit`."""

import json
import time
from datetime import UTC, datetime
from pathlib import Path

import click

from p3_client.cli.shared import common_options, connect, emit, warn
from p3_common.process import commands
from p3_common.process.commands import tell

_json_option = click.option("--json", "as_json", is_flag=True, help="One JSON object a line.")


@click.group()
def user() -> None:
    """Grant and revoke access."""


@user.command("add")
@click.argument("name")
@click.option(
    "--role",
    type=click.Choice(["reader", "writer", "admin"]),
    required=True,
    help="A reader searches and reads; a writer only adds and removes; an admin does everything.",
)
@commands.output_option
@common_options
def add_user(name: str, role: str, output: Path) -> None:
    """Write a profile: one file with all that a user needs."""
    from p3_client.admin import users
    from p3_common.rpc.peer import is_loopback

    commands.require_free(output)
    profile = users.add(connect(), name, role)
    commands.write_secret(output, profile.encode())
    tell(f"Added {name} as {role}. Hand the profile over privately; it is used with --profile.")
    if is_loopback(profile.owner):
        warn("It reaches the services only from this machine. For others, see `p3 up --host`.")


@user.command("list")
@_json_option
@common_options
def list_users(as_json: bool) -> None:
    """List users, with their roles and the end of their certificates."""
    from p3_client.admin import users

    listed = users.every(connect())
    width = max(len(each.name) for each in listed)
    for each in listed:
        state = "revoked" if each.revoked else "expired" if each.expires < time.time() else "active"
        expires = _timestamp(each.expires)
        if as_json:
            facts = {"name": each.name, "role": each.role, "state": state, "expires": expires}
            click.echo(json.dumps(facts))
        else:
            emit(f"{each.name:<{width}}  {each.role:<6}  {state:<7}  until {expires[:10]}")


@user.command()
@click.argument("name")
@common_options
def revoke(name: str) -> None:
    """End a user's access."""
    from p3_client.admin import users

    users.revoke(connect(), name)
    tell(f"Revoked {name}.")


@click.command()
@click.option("--user", "name", default="", metavar="NAME", help="Only this user's entries.")
@click.option("--since", type=click.DateTime(), metavar="DATE", help="Only from then on, in UTC.")
@_json_option
@common_options
def audit(name: str, since: datetime | None, as_json: bool) -> None:
    """Show who searched, read, changed or was refused, and when."""
    from p3_client.admin import users

    start = since.replace(tzinfo=UTC).timestamp() if since else 0
    for entry in users.audit(connect(), name, start):
        when = _timestamp(entry.time)
        if as_json:
            facts = {
                "time": when,
                "user": entry.user,
                "action": entry.action,
                "detail": entry.detail,
            }
            click.echo(json.dumps(facts))
        else:
            emit(f"{when}  {entry.user:<12}  {entry.action:<11}  {entry.detail}".rstrip())


def _timestamp(seconds: float) -> str:
    return f"{datetime.fromtimestamp(seconds, UTC):%Y-%m-%dT%H:%M:%SZ}"
