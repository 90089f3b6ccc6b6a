"""Run in a private mount namespace: python -m tests.faults.full_disk HOME SERVICE"""

import shutil
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from tests.stack import Stack


def fill(disk):
    (filler := disk / "filler").mkdir()
    for path in list(disk.glob("store/*/*")):
        with suppress(FileNotFoundError):  # A second link, so that collecting it makes no room.
            (filler / path.name).hardlink_to(path)
    with suppress(OSError), open(filler / "zeros", "ab", 0) as file:
        while True:
            file.write(bytes(1 << 16))


def reads_go_on(stack):
    assert "note.txt" in stack.p3("search", "heart attack").out
    stack.p3("backup", stack.home / "backup")


def is_refused(stack, service, *command):
    message = stack.p3(*command, status=2).err
    assert f"The {service}'s" in message and "space" in message, message


def main(home, service):
    (disk := home / service).mkdir(mode=0o700)
    subprocess.run(["mount", "-t", "tmpfs", "-o", "size=80m,mode=700", "tmpfs", disk], check=True)
    for name in ("note.txt", "later.txt"):
        (home / name).write_text("heart attack")
    stack = Stack(home)
    try:
        stack.up().p3("add", home / "note.txt")
        fill(disk)
        is_refused(stack, service, "add", home / "later.txt")
        is_refused(stack, service, "rm", "note.txt")
        reads_go_on(stack)

        shutil.rmtree(disk / "filler")
        stack.down()
        stack.up().down()
        fill(disk)
        reads_go_on(stack.up())
        if service == "cloud":  # The owner's start has made room there, by deleting old manifests.
            fill(disk / "filler")
        is_refused(stack, service, "rm", "note.txt")
        stack.kill("owner")
        reads_go_on(stack.up())

        shutil.rmtree(disk / "filler")
        stack.p3("add", home / "later.txt")
        stack.p3("check", "--full")
        assert stack.p3("ls").out.split() == ["later.txt", "note.txt"]
    finally:
        stack.down()


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2])
