"""Runs `p3` as a person does."""

import os
import pty
import subprocess
import sys
from contextlib import suppress

from tests.stack import Stack


def write(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    return folder


def on_terminal(site, *arguments, typed=b"", status=0):
    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "p3_client", *map(str, arguments)]
    env = Stack(site.home).env | {"TERM": "xterm", "NO_COLOR": ""}
    process = subprocess.Popen(command, env=env, stdin=theirs, stdout=theirs, stderr=theirs)
    os.close(theirs)
    os.write(ours, typed)
    shown = b""
    with suppress(OSError), open(ours, "rb", buffering=0) as terminal:
        while data := terminal.read(4096):
            shown += data
    assert process.wait() == status, shown
    return shown.decode()
