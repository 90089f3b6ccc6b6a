"""The `p3` command. Each subcommand imports what it needs when it runs, to start quickly."""

import os
import sys
from contextlib import suppress

import click

from p3_client.cli import access, documents, local, search, upkeep
from p3_client.cli.shared import common_options
from p3_common.process import commands


@click.group(
    context_settings=commands.CONTEXT,
    commands=[
        local.up,
        local.down,
        documents.add,
        search.search,
        documents.get,
        documents.ls,
        documents.rm,
        upkeep.status,
        upkeep.compact,
        upkeep.check,
        upkeep.rotate,
        upkeep.key,
        access.user,
        access.audit,
    ],
)
@click.version_option(package_name="p3search")
@common_options
def p3() -> None:
    """Exact phrase search over documents that the cloud cannot read.

    Start with `p3 up`, then `p3 add FOLDER` and `p3 search some words`.

    Exit status: 0 done or found, 1 nothing found, 2 error, 3 some inputs could not be read.
    """


def main() -> None:
    try:
        commands.run(p3, "p3")
    except SystemExit as done:
        # Unloading gRPC and the interpreter takes longer than a search, and nothing needs it.
        for stream in (sys.stdout, sys.stderr):
            with suppress(OSError):
                stream.flush()
        os._exit(done.code if isinstance(done.code, int) else 2)
