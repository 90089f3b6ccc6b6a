"""`p3 web`."""

import os
import signal
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

import click

from p3_client.cli.shared import common_options, connect
from p3_common.process.commands import tell


@click.command()
@click.option(
    "--port", type=click.IntRange(0, 65535), default=0, metavar="N", help="[default: a free one]"
)
@click.option("--no-browser", is_flag=True, help="Only print the address.")
@click.option(
    "--verify/--no-verify",
    envvar="P3_VERIFY",
    help="Start with the switch for verified searches on.  [default: P3_VERIFY]",
)
@common_options
def web(port: int, no_browser: bool, verify: bool) -> None:
    """Search, read and add in a browser on this machine, until stopped.

    The address that it prints holds a secret: whoever has it can act as you.
    """
    from p3_client.client import Client
    from p3_client.web import server

    client = Client(connect())
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt), ExitStack() as running:
        address = running.enter_context(server.serving(client, port, verify=verify))
        click.echo(address)
        tell(f"Serving the page as {client.user}. Open the address above. Ctrl+C stops it.")
        if not no_browser:
            running.enter_context(_output_to_standard_error())
            running.enter_context(server.browser_at(address))
        while True:
            time.sleep(1)


@contextmanager
def _output_to_standard_error() -> Iterator[None]:
    """A browser inherits standard output, where the address must stay alone."""
    output = sys.stdout.fileno()
    kept = os.dup(output)
    os.dup2(sys.stderr.fileno(), output)
    try:
        yield
    finally:
        os.dup2(kept, output)
        os.close(kept)
