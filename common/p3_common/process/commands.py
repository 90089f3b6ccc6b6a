"""What the three commands share: how they fail, and how they ask for a passphrase."""

import io
import os
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import NoReturn, TextIO, TypeVar

import click

from p3_common.errors import InputError, P3Error
from p3_common.system import machine

T = TypeVar("T")

CONTEXT = {"help_option_names": ["-h", "--help"], "max_content_width": 100}
PATH = click.Path(path_type=Path, readable=False)

# Control characters, line separators, bidirectional overrides and lone surrogates.
_UNPRINTABLE = re.compile(
    r"[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff]"
)


def printable(text: str) -> str:
    """Text that cannot steer a terminal or break a line."""
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], text)


def tell(message: str) -> None:
    try:
        click.echo(printable(message), err=True)
    except BrokenPipeError:  # The work and its exit status must not depend on who listens.
        _discard(sys.stderr)


def _discard(stream: TextIO) -> None:
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def run(command: click.Command, program: str) -> NoReturn:
    """Run a command. Any error is a short message and exit status 2."""
    # gRPC's own log lines would bury that message. It reads this when first imported.
    os.environ.setdefault("GRPC_VERBOSITY", "NONE")
    # Child processes are only ever started afresh, so gRPC need not pause for a fork.
    os.environ.setdefault("GRPC_ENABLE_FORK_SUPPORT", "0")
    # Nothing here uses BLAS, whose threads would spin at every start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Redirected output on Windows would be in the old code page, which lacks most letters.
        encoding = "utf-8" if machine.WINDOWS and "PYTHONIOENCODING" not in os.environ else None
        sys.stdout.reconfigure(encoding=encoding, errors="backslashreplace")
    options = {"verbose": False}
    try:
        with command.make_context(program, sys.argv[1:], obj=options) as context:
            command.invoke(context)
        sys.stdout.flush()
        status = 0
    except click.exceptions.Exit as done:
        status = done.exit_code
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        status = 2
    except click.ClickException as error:
        path = getattr(getattr(error, "ctx", None), "command_path", program)
        tell(f"{program}: {error.format_message()} See `{path} --help`.")
        status = 2
    except (KeyboardInterrupt, click.Abort):
        status = 130
    except BrokenPipeError:  # The reader, such as `head`, has all that it wants.
        _discard(sys.stdout)
        status = 0
    except Exception as error:
        if options["verbose"]:
            import traceback

            for line in traceback.format_exc().splitlines():
                tell(line)
        tell(f"{program}: {_describe(error)}")
        status = 2
    sys.exit(status)


def _describe(error: Exception) -> str:
    if isinstance(error, P3Error):
        return str(error)
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror}."
    return f"Internal error ({type(error).__name__}). Run again with --verbose to see where."


def _set_verbose(context: click.Context, _: click.Parameter, value: bool) -> None:
    if value:
        context.ensure_object(dict)["verbose"] = True


verbose_option = click.option(
    "--verbose",
    is_flag=True,
    expose_value=False,
    callback=_set_verbose,
    envvar="P3_VERBOSE",
    help="Show the traceback of an error.",
)


def given_passphrase() -> str | None:
    """From the environment. It is never a flag, which other users could read."""
    if file := os.environ.get("P3_PASSPHRASE_FILE"):
        # Windows would assume its old code page, and so derive another key from the same file.
        return Path(file).read_text("utf-8-sig" if machine.WINDOWS else None).rstrip("\r\n")
    return os.environ.get("P3_PASSPHRASE") or None


def ask_passphrase(prompt: str, variable: str = "P3_PASSPHRASE", *, confirm: bool = False) -> str:
    if not sys.stdin.isatty():
        raise InputError(f"A passphrase is needed. Set {variable}, or run this in a terminal.")
    return str(click.prompt(prompt, hide_input=True, confirmation_prompt=confirm, err=True))


def with_passphrase(action: Callable[[str | None], T]) -> T:
    """Run `action` with the given passphrase, or ask for one if it turns out to be needed."""
    from p3_common.identity.secret_files import PassphraseNeededError

    try:
        return action(given_passphrase())
    except PassphraseNeededError:
        if not sys.stdin.isatty():
            raise
        return action(ask_passphrase("Passphrase"))


passphrase_option = click.option(
    "--passphrase", is_flag=True, help="Ask for a passphrase, if P3_PASSPHRASE gives none."
)


def backup_passphrase(*, ask: bool) -> str | None:
    return given_passphrase() or (ask_passphrase("Passphrase", confirm=True) if ask else None)


output_option = click.option(
    "-o", "--output", type=PATH, required=True, help="The file to write; - for standard output."
)


def require_free(output: Path) -> None:
    """Fail before any work if a secret could not be written there."""
    if str(output) == "-":
        return
    if os.path.lexists(output):
        raise InputError(f"{output} already exists. Choose another name, or remove it first.")
    if not os.access(output.parent, os.W_OK):
        raise InputError(f"Cannot write in the folder {output.parent}. Choose another.")


def write_secret(output: Path, data: bytes) -> None:
    from p3_common.system import files

    if str(output) == "-":
        click.echo(data, nl=False)
    else:
        files.write_private(output, data)
