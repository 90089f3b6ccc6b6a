"""A full disk stops writes with a clear message, and starts, searches and backups go on."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow

PRIVATELY = ["unshare", "--map-root-user", "--mount"]


@pytest.mark.parametrize("service", ["owner", "cloud"])
def test_on_a_small_disk_that_fills(tmp_path, service):
    probe = [*PRIVATELY, "mount", "-t", "tmpfs", "tmpfs", tmp_path]
    if not shutil.which("unshare") or subprocess.run(probe, capture_output=True).returncode:
        pytest.skip("this system does not let a test mount a small disk of its own")
    command = [*PRIVATELY, sys.executable, "-m", "tests.faults.full_disk", tmp_path, service]
    done = subprocess.run(command, capture_output=True, text=True, cwd=Path(__file__).parents[2])
    assert done.returncode == 0, done.stderr
