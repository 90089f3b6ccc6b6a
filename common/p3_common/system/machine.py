"""What this machine offers."""

import os
import sys

WINDOWS = sys.platform == "win32"
MACOS = sys.platform == "darwin"


def cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
