"""`p3 watch` and `p3 mqtt`, which run until they are stopped."""

import logging
import os
import signal
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from p3_client.cli.shared import (
    common_options,
    date_from_option,
    keep_both_option,
    profile_path,
    split_option,
    time_field_option,
)
from p3_common.process.commands import PATH

if TYPE_CHECKING:
    from p3_client.client import Client

_STOP_SECONDS = 6.0  # Compose kills a container after 10.

_log_level_option = click.option(
    "--log-level",
    type=click.Choice(["debug", "info", "warning"]),
    default="info",
    envvar="P3_LOG_LEVEL",
    show_default=True,
    help="At debug, every commit is logged.",
)


@click.command()
@click.argument("folders", metavar="FOLDER...", nargs=-1, required=True)
@click.option("--prune", is_flag=True, help="Remove what vanishes from these folders.")
@click.option("--prefix", default="", metavar="FOLDER", help="Put all names under this folder.")
@click.option("--exclude", multiple=True, metavar="GLOB", help="Skip this, as .gitignore would.")
@click.option("--hidden", is_flag=True, help="Also add hidden, half-written and system files.")
@click.option(
    "--log",
    "logs",
    multiple=True,
    metavar="GLOB",
    help="Follow this line by line, as *.log, *.jsonl and *.ndjson are. With !GLOB, do not.",
)
@click.option("--poll", is_flag=True, help="Look every two seconds, as a network share needs.")
@click.option(
    "--settle",
    type=click.FloatRange(0, 86400),
    default=2.0,
    show_default=True,
    metavar="SECONDS",
    help="Add a file once it has not changed for this long.",
)
@click.option("--encoding", help="The encoding of text files, in place of detecting it.")
@click.option("--id-field", metavar="FIELD", help="Name records by this field, not by number.")
@click.option("--whole", is_flag=True, help="Keep a record file as one document.")
@split_option
@date_from_option
@time_field_option
@keep_both_option
@_log_level_option
@common_options
def watch(folders: tuple[str, ...], log_level: str, **rules: Any) -> None:
    """Add folders, and then every change to them, until stopped."""
    from p3_client.documents import wildcards

    paths = wildcards.expand(folders)
    _serve(lambda client, stop: client.watch(*paths, stop=stop, **rules), log_level)


@click.command()
@click.option(
    "--broker", required=True, metavar="URL", help="mqtt://HOST:PORT, or mqtts:// for TLS."
)
@click.option(
    "--topic", "topics", required=True, multiple=True, help="Such as 'ward/#'. Repeatable."
)
@click.argument("more_topics", metavar="[TOPIC]...", nargs=-1)
@click.option("--prefix", default="", metavar="FOLDER", help="Put all streams under this folder.")
@click.option("--client-id", metavar="ID", help="Names the session.  [default: by user and topics]")
@click.option("--username", envvar="P3_MQTT_USERNAME", metavar="NAME", help="At the broker.")
@click.option(
    "--password-file",
    type=PATH,
    envvar="P3_MQTT_PASSWORD_FILE",
    metavar="FILE",
    help="Holds that user's password. Or set P3_MQTT_PASSWORD.",
)
@click.option("--ca-file", type=PATH, metavar="FILE", help="Trust this in place of the system's.")
@click.option("--cert-file", type=PATH, metavar="FILE", help="A client certificate, in PEM.")
@click.option("--key-file", type=PATH, metavar="FILE", help="Its key, if that file lacks it.")
@click.option(
    "--mqtt-version", type=click.Choice(["5", "3.1.1"]), help="Use only this.  [default: try both]"
)
@time_field_option
@_log_level_option
@common_options
def mqtt(
    broker: str,
    topics: tuple[str, ...],
    more_topics: tuple[str, ...],
    password_file: Path | None,
    log_level: str,
    **rest: Any,
) -> None:
    """Append each message of an MQTT broker to the stream of its topic, until stopped."""
    rest["password"] = os.environ.get("P3_MQTT_PASSWORD") or None
    if password_file:
        rest["password"] = password_file.read_text("utf-8-sig").rstrip("\r\n")
    wanted = [*topics, *more_topics]
    _serve(lambda client, stop: client.mqtt(broker, wanted, stop=stop, **rest), log_level)


def _serve(feed: Callable[["Client", threading.Event], None], log_level: str) -> None:
    """The feed has a thread of its own, so that a long call cannot hold up a stop."""
    from p3_common.process import logs

    stop = threading.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: stop.set())
    logs.configure(log_level)

    from p3_client.client import Client
    from p3_client.connection.session import Session

    session = Session(profile_path())
    outcome: Future[None] = Future()

    def run() -> None:
        try:
            feed(Client(session), stop)
            outcome.set_result(None)
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    told = None
    while not (stop.is_set() or wait([outcome], 0.2).done):
        if (warning := session.expiry_warning) != told:
            logs.event(str(told := warning), logging.WARNING)
    # What is still under way after this was never acknowledged, and is sent again next time.
    if wait([outcome], _STOP_SECONDS).done:
        outcome.result()
    logs.event("stopped")
