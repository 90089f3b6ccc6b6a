"""Expands wildcards in paths, which on Windows the shell leaves to the program."""

import glob
import os
from collections.abc import Iterable

from p3_common.system import machine


def expand(paths: Iterable[str]) -> list[str]:
    """For paths only: in a query or a document's name, `*` has a meaning of its own.

    A pattern that matches nothing stays as it is, and is then reported as a missing file.
    """
    if not machine.WINDOWS:
        return list(paths)
    return [match for path in paths for match in _matches(path) or [path]]


def _matches(path: str) -> list[str]:
    if os.path.lexists(path):
        return [path]
    # Brackets are ordinary signs in a Windows path.
    return sorted(glob.glob(os.path.expanduser(path).replace("[", "[[]")))
