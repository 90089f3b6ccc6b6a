"""What this machine offers."""

import os
import sys

WINDOWS = sys.platform == "win32"
MACOS = sys.platform == "darwin"


def cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def return_free_memory() -> None:
    """glibc keeps what each thread has freed, so a process would stay as large as it ever was."""
    import ctypes

    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
