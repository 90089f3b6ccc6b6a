"""What this machine offers."""

import os
import sys
from contextlib import suppress

WINDOWS = sys.platform == "win32"
MACOS = sys.platform == "darwin"
_NICENESS = 10


def cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def return_free_memory() -> None:
    """glibc keeps what each thread has freed, so a process would stay as large as it ever was."""
    import ctypes

    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


def give_way() -> None:
    """Let other processes have the cores first. For the leader of a session, before any thread."""
    if sys.platform != "win32":
        os.nice(_NICENESS)
    # Linux may share the cores among sessions first, each of which has a niceness of its own.
    with suppress(OSError), open("/proc/self/autogroup", "r+") as session:
        session.write(str(_NICENESS))
