"""What this machine offers."""

import os
import sys
from contextlib import suppress

WINDOWS = sys.platform == "win32"
MACOS = sys.platform == "darwin"
_M_ARENA_MAX = -8


def cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def share_heaps(heaps_a_core: float) -> None:
    """glibc gives threads up to eight heaps a core, and each stays as large as it ever was.

    Python's threads take turns, so only the kernel's gain from heaps of their own. Call it first.
    """
    if "MALLOC_ARENA_MAX" not in os.environ:
        _tell_glibc("mallopt", _M_ARENA_MAX, max(int(cores() * heaps_a_core), 1))


def return_free_memory() -> None:
    """glibc keeps what has been freed between the blocks that are still in use."""
    _tell_glibc("malloc_trim", 0)


def _tell_glibc(name: str, *arguments: int) -> None:
    import ctypes

    if sys.platform == "linux" and (function := getattr(ctypes.CDLL(None), name, None)):
        function(*arguments)


def give_way(niceness: int) -> None:
    """Let other processes have the cores first. For the leader of a session, before any thread."""
    if sys.platform != "win32":
        os.nice(niceness)
    # Linux may share the cores among sessions first, each of which has a niceness of its own.
    with suppress(OSError), open("/proc/self/autogroup", "r+") as session:
        session.write(str(niceness))
