"""Wall clocks that a test can set. TLS and the monotonic clock keep the right time."""

import mmap
import os
from pathlib import Path
from unittest.mock import patch

from tests.clock.sitecustomize import shifted

HOUR = 3600
DAY = 24 * HOUR


class Clock:
    """The clock of every process that a stack starts from now on."""

    def __init__(self, stack):
        path = stack.home / "clock"
        path.write_bytes(bytes(8))
        with open(path, "r+b") as file:
            self._ahead = memoryview(mmap.mmap(file.fileno(), 8)).cast("q")
        folders = [str(Path(__file__).parent), *filter(None, [stack.env.get("PYTHONPATH")])]
        stack.env |= {"TEST_CLOCK_FILE": str(path), "PYTHONPATH": os.pathsep.join(folders)}

    def set_ahead(self, seconds):
        self._ahead[0] = seconds


def ahead(seconds):
    """Within the block, the clock of this process, and so of a site."""
    return patch.multiple("time", **shifted(lambda: seconds))
