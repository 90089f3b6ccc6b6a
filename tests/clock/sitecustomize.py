"""Python runs this at its start if the folder is on PYTHONPATH: see `tests.clock.Clock`."""

import mmap
import os
import sys
import time


def shifted(seconds_ahead):
    """Stand-ins for the functions of `time`."""
    right = time.time_ns

    def time_ns():
        return right() + seconds_ahead() * 10**9

    def seconds():
        # gRPC hands its deadlines to C code, which reads the right clock.
        is_grpc = sys._getframe(1).f_globals.get("__name__", "").startswith("grpc")
        return (right() if is_grpc else time_ns()) / 1e9

    return {"time": seconds, "time_ns": time_ns}


if path := os.environ.get("TEST_CLOCK_FILE"):
    with open(path, "rb") as file:
        _ahead = memoryview(mmap.mmap(file.fileno(), 8, access=mmap.ACCESS_READ)).cast("q")
    vars(time).update(shifted(lambda: _ahead[0]))
