"""The `p3` command. A subcommand is imported only when it is named, to start quickly."""

import os
import pkgutil
import sys
from contextlib import suppress

import click

from p3_client.cli.shared import common_options
from p3_common.process import commands

COMMANDS = {
    "add": "add:add",
    "append": "append:append",
    "audit": "audit:audit",
    "backup": "backup:backup",
    "check": "upkeep:check",
    "compact": "upkeep:compact",
    "completion": "completion:completion",
    "down": "local:down",
    "export": "documents:export",
    "fields": "search.fields:fields",
    "find": "search.find:find",
    "get": "documents:get",
    "key": "backup:key",
    "ls": "documents:ls",
    "mqtt": "feeds:mqtt",
    "mv": "filing:mv",
    "office": "office:office",
    "purge": "filing:purge",
    "redate": "filing:redate",
    "reindex": "upkeep:reindex",
    "restore": "trash:restore",
    "rm": "trash:rm",
    "rotate": "upkeep:rotate",
    "saved": "search.saved:saved",
    "search": "search.command:search",
    "status": "upkeep:status",
    "trash": "trash:trash",
    "up": "local:up",
    "user": "access:user",
    "watch": "feeds:watch",
    "web": "web:web",
}
"""Where each subcommand is, as module:function within this package."""


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            # Click suggests a name from those that are loaded.
            self.commands = {name: _load(name) for name in COMMANDS}
            return None
        return _load(cmd_name)


def _load(name: str) -> click.Command:
    command: click.Command = pkgutil.resolve_name(f"{__name__}.{COMMANDS[name]}")
    return command


@click.group(cls=_LazyGroup, context_settings=commands.CONTEXT)
@click.version_option(package_name="p3search")
@common_options
def p3() -> None:
    """Exact phrase search over documents that the cloud cannot read.

    Start with `p3 up`, then `p3 add FOLDER` and `p3 find some words`.

    Exit status: 0 done or found, 1 nothing found, 2 error, 3 some inputs could not be read.
    """


def main() -> None:
    if "_P3_COMPLETE" in os.environ:
        p3.main(prog_name="p3")  # Click answers the shell, and exits.
    try:
        commands.run(p3, "p3")
    except SystemExit as done:
        # Unloading gRPC and the interpreter takes longer than a search, and nothing needs it.
        for stream in (sys.stdout, sys.stderr):
            with suppress(OSError):
                stream.flush()
        os._exit(done.code if isinstance(done.code, int) else 2)
