"""Starts a module as a child process that its parent talks to over a pipe."""

import subprocess
import sys
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from typing import Any


def start(
    module: str, *arguments: str, **options: Any
) -> tuple[Connection, subprocess.Popen[bytes]]:
    """The child's first argument is the descriptor of its end. Options are those of `Popen`."""
    ours, theirs = Pipe()
    with theirs:
        return ours, subprocess.Popen(
            [sys.executable, "-P", "-m", module, str(theirs.fileno()), *arguments],
            pass_fds=[theirs.fileno()],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            **options,
        )
