"""Looks through a folder, and tells which files have stopped changing."""

import os
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from p3_client.documents.inputs import Inputs
from p3_common.errors import InputError


@dataclass(frozen=True)
class Rules:
    prefix: str = ""
    exclude: Sequence[str] = ()
    hidden: bool = False
    logs: Sequence[str] = ()
    prune: bool = False
    settle: float = 2.0


@dataclass(frozen=True)
class Seen:
    name: str
    path: Path
    size: int
    modified: float
    inode: int
    version: str
    """Differs after any change, even one that keeps the size and the modification time."""
    since: float
    """When this version was first seen."""
    settled: bool


@dataclass
class Scan:
    inputs: Inputs
    files: dict[str, Seen] = field(default_factory=dict)
    trouble: str = ""
    """Why the folder itself cannot be read."""


def scan(folder: str, rules: Rules, earlier: Scan | None) -> Scan:
    """Only this machine's clock is used, since a share's may be far off."""
    try:
        os.scandir(folder).close()
        found = Scan(Inputs.find([folder], None, rules.prefix, rules.hidden, rules.exclude))
    except OSError as error:
        return Scan(Inputs(rules.hidden), trouble=f"{error.strerror}.")
    except InputError as error:
        if earlier is None:
            raise
        return Scan(Inputs(rules.hidden), trouble=str(error))
    for name, file in found.inputs.files.items():
        with suppress(OSError):
            if file.path:
                status, now = file.path.stat(), time.monotonic()
                version = f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"
                before = earlier.files.get(name) if earlier else None
                since = before.since if before and before.version == version else now
                facts = status.st_size, status.st_mtime, status.st_ino, version, since
                found.files[name] = Seen(name, file.path, *facts, now - since >= rules.settle)
    return found
