"""`p3 append`."""

import signal
import sys
import threading
from contextlib import nullcontext
from functools import partial

import click

from p3_client.cli.shared import common_options, connect, counted, time_field_option
from p3_common.errors import InputError, P3Error
from p3_common.process.commands import tell

_USUAL_WAIT = 60.0
_NAMED_LINES = 20


@click.command()
@click.argument("stream")
@click.argument("path", metavar="[FILE]", default="-")
@click.option("--key", help="Lines that were sent under this key are not stored again.")
@click.option(
    "--wait",
    type=click.FloatRange(min=0),
    metavar="SECONDS",
    help=f"How long to wait out an outage.  [default: {_USUAL_WAIT:g} once a line is stored]",
)
@time_field_option
@common_options
def append(
    stream: str, path: str, key: str | None, wait: float | None, time_field: str | None
) -> None:
    """Add each line of a file, or of standard input, to a stream as a new record."""
    from p3_client.documents import appending
    from p3_client.documents.inputs import name_of
    from p3_client.feeds import piping
    from p3_client.feeds.outages import outlasting

    session, stream = connect(), name_of(stream)
    appending.require_role(session, "p3 append")
    if not stream or stream.endswith("/"):
        raise InputError("Give the stream a name, such as ward/bed-4.")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    added = repeated = failed = undated = reached = 0
    try:
        # Unbuffered, so that a read gives what has come and does not wait for more.
        with nullcontext() if path == "-" else open(path, "rb", 0) as file:
            source = file or open(sys.stdin.fileno(), "rb", 0, closefd=False)  # noqa: SIM115
            for batch in piping.batches(source.read, stream, key):
                send = partial(
                    appending.append, session, [record for _, record in batch], time_field
                )
                seconds = _USUAL_WAIT * bool(reached) if wait is None else wait
                done = outlasting(send, threading.Event(), seconds, _tell_outage)
                done.require_open_streams()
                for place, remark in sorted(done.failures.items()):
                    tell(f"Line {batch[place][0]:,}: not added. {remark.message}")
                for place, notice in sorted(done.notices.items())[: max(_NAMED_LINES - undated, 0)]:
                    tell(f"Line {batch[place][0]:,}: dated by its arrival. {notice}")
                undated += len(done.notices)
                added, repeated = added + done.added, repeated + done.repeated
                failed, reached = failed + len(done.failures), batch[-1][0]
    except (P3Error, OSError, KeyboardInterrupt):
        if reached:
            tell(f"Stopped after line {reached:,}. The next few may be stored too: see --key.")
        raise
    counts = {"already stored": repeated, "could not be read": failed, "dated by arrival": undated}
    rest = "".join(f"; {count:,} {what}" for what, count in counts.items() if count)
    tell(f"Appended {counted(added, 'record')}{rest}.")
    if failed:
        raise click.exceptions.Exit(3)


def _tell_outage(error: P3Error | None) -> None:
    tell(f"Waiting. {error}" if error else "Storing again.")
