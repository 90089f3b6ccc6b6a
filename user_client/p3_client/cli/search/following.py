"""`p3 find --follow`."""

import signal
import sys
from contextlib import suppress
from typing import TYPE_CHECKING, NoReturn

import click

from p3_client.cli.search.output import Output
from p3_common.errors import InputError
from p3_common.process.commands import tell

if TYPE_CHECKING:
    from p3_client.search.finding.inquiry import Inquiry


def follow(inquiry: "Inquiry", after: str | None, output: Output) -> NoReturn:
    from p3_client.search.finding.following import Following

    if output.as_count or output.as_csv or output.save or output.stats:
        raise InputError(
            "--follow has no end, so it cannot go with -c, --csv, --save or --stats. "
            "Use -l, --json or --records."
        )
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt), output.reading():
        hits = Following(output.session, inquiry, after, prefetch=output.opens_documents, warn=tell)
        if hits.understood and sys.stderr.isatty():
            tell(f"Read as: {hits.understood}")
        tell(f"Following. To resume from this point: --after {hits.cursor}")
        for hit in hits:
            click.echo(output.render(hit))
    raise click.exceptions.Exit
