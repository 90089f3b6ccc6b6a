"""What the subcommands share: the profile, the session and the progress bar."""

import sys
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from p3_client.connection import home
from p3_common.process import commands

if TYPE_CHECKING:
    from p3_client.connection.session import Session

Command = TypeVar("Command", bound=Callable[..., Any])


def _set_profile(context: click.Context, _: click.Parameter, value: Path | None) -> None:
    if value:
        context.ensure_object(dict)["profile"] = value


def common_options(command: Command) -> Command:
    """Accepted before or after a subcommand's name."""
    profile_option = click.option(
        "--profile",
        type=commands.PATH,
        metavar="FILE",
        expose_value=False,
        callback=_set_profile,
        help="Act as this user.  [default: P3_PROFILE, or the local stack's admin]",
    )
    return profile_option(commands.verbose_option(command))


def profile_path() -> Path:
    return home.choose_profile(click.get_current_context().ensure_object(dict).get("profile"))


def connect(profile: Path | None = None) -> "Session":
    """A session that lasts until the command ends."""
    from p3_client.connection.session import Session

    session = Session(profile or profile_path())
    click.get_current_context().with_resource(closing(session))
    if session.expiry_warning:
        warn(session.expiry_warning)
    return session


def warn(message: str) -> None:
    commands.tell(f"Warning: {message}")


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def emit(line: str) -> None:
    """A line of results."""
    sys.stdout.write(commands.printable(line) + "\n")


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float, float], None]]:
    """Gives a function of (done, total). The bar shows only on a terminal."""
    if not sys.stderr.isatty():
        yield lambda done, total: None
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn(label),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
    )
    console = Console(stderr=True)
    with progress.Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total or None)
