"""`p3 saved`."""

import json

import click

from p3_client.cli.search.query_line import QueryCommand, query_of
from p3_client.cli.shared import common_options, connect, emit, json_option
from p3_common.process.commands import printable, tell

_shared_option = click.option(
    "--shared", is_flag=True, help="One that everyone can use. Only an admin can change those."
)


@click.group()
@common_options
def saved() -> None:
    """Keep searches under a name, to use in `p3 find` as @NAME."""


@saved.command(cls=QueryCommand)
@click.argument("name")
@click.argument("query", metavar="QUERY...", nargs=-1, required=True)
@_shared_option
@common_options
def add(name: str, query: tuple[str, ...], shared: bool) -> None:
    """Save a query, in the place of any that has this name."""
    from p3_client.search.finding import saved

    done = saved.add(connect(), name, query_of(query), shared)
    verb = "Replaced" if done.replaced else "Saved"
    tell(f"{verb}. @{name.removeprefix('@')} stands for: {done.understood}")


@saved.command("list")
@json_option
@common_options
def list_saved(as_json: bool) -> None:
    """Print the name and query of each of your saved searches, and of the shared ones."""
    from p3_client.search.finding import saved

    for each in saved.listed(connect()):
        if as_json:
            emit(json.dumps(each._asdict()))
        else:
            click.echo(
                "\t".join(map(printable, [each.name, each.query, *["shared"] * each.shared]))
            )


@saved.command()
@click.argument("name")
@_shared_option
@common_options
def rm(name: str, shared: bool) -> None:
    """Remove a saved search."""
    from p3_client.search.finding import saved

    saved.remove(connect(), name, shared)
