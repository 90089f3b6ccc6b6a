"""What the subcommands share: the profile, the session and the progress bar."""

import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from p3_client.connection import home
from p3_common.process import commands
from p3_common.process.commands import tell
from p3_common.process.shell import shell_line

if TYPE_CHECKING:
    from p3_client.connection.session import Session

Command = TypeVar("Command", bound=Callable[..., Any])

_NAMED = 10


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
    tell(f"Warning: {message}")


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


split_option = click.option(
    "--split", is_flag=True, help="Make each message of a mailbox a record."
)
date_from_option = click.option(
    "--date-from",
    type=click.Choice(["file", "content"]),
    default="file",
    help="With `content`, date mail by its header, and other files by their name or text.",
)
time_field_option = click.option(
    "--time-field", metavar="FIELD", help="Date each record by this field."
)
json_option = click.option("--json", "as_json", is_flag=True, help="One JSON object a line.")
keep_both_option = click.option(
    "--keep-both", is_flag=True, help="Store a different file of a taken name as `Scan (2).pdf`."
)


def is_attended() -> bool:
    """Whether a person is there to be asked."""
    return sys.stdin.isatty() and sys.stderr.isatty()


def command_line(*words: str) -> str:
    """A `p3` command that can be pasted."""
    profile = click.get_current_context().ensure_object(dict).get("profile")
    command, *names = words
    flags = ["--profile", str(profile)] if profile else []
    return shell_line(["p3", command, *flags, *["--"] * any(n[:1] == "-" for n in names), *names])


def some_of(names: Sequence[str], count: int) -> str:
    shown = names[:_NAMED]
    return ", ".join(shown) + (f" and {count - len(shown):,} more" if count > len(shown) else "")


def tell_how_to_undo(what: str, names: Sequence[str], count: int, trash_days: float) -> None:
    """Name the first few files that were replaced or removed."""
    shown = names[:_NAMED]
    if shown:
        tell(f"{what}: {some_of(names, count)}.")
    if not trash_days:
        tell("There is no trash, so this cannot be undone.")
    elif shown and count == len(shown):
        tell(f"To undo, within {trash_days:g} days: {command_line('restore', *shown)}")
    else:
        tell(f"For {trash_days:g} days, `p3 trash` lists them and `p3 restore` brings them back.")


def timestamp(seconds: float) -> str:
    return time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(seconds))


def emit(line: str) -> None:
    """A line of results."""
    sys.stdout.write(commands.printable(line) + "\n")


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[..., None]]:
    """Gives a function of (done, total) and an optional note. The bar shows only on a terminal."""
    if not sys.stderr.isatty():
        yield lambda done, total, note="": None
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn(label),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
        progress.TextColumn("{task.fields[note]}", markup=False),
    )
    console = Console(stderr=True)
    with progress.Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(label, total=None, note="")
        yield lambda done, total, note="": bar.update(
            task, completed=done, total=total or None, note=commands.printable(note)
        )
