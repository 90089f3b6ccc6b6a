"""A service's many threads share a few heaps, so that its memory stays level."""

import os
import platform
import subprocess
import sys

import pytest

from p3_common.system.machine import cores

pytestmark = pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="Only glibc needs it")

SERVICE = """
import ctypes, threading
from p3_common.process import lifecycle

lifecycle.prepare("error")
together = threading.Barrier(8)
threads = [threading.Thread(target=lambda: (bytes(9999), together.wait())) for _ in range(8)]
for thread in threads:
    thread.start()
for thread in threads:
    thread.join()
ctypes.CDLL(None).malloc_stats()
"""


def heaps(**chosen):
    inherited = {name: value for name, value in os.environ.items() if name != "MALLOC_ARENA_MAX"}
    command = [sys.executable, "-c", SERVICE]
    done = subprocess.run(command, env=inherited | chosen, capture_output=True, check=True)
    return done.stderr.count(b"Arena ")


def test_two_cores_share_a_heap():
    assert 1 <= heaps() <= max(cores() // 2, 1)


def test_an_operator_s_own_number_of_heaps_holds():
    assert heaps(MALLOC_ARENA_MAX="5") == 5
