import subprocess
import sys
from pathlib import Path

import pytest

DEADLOCK = """
import ctypes

def test_it():
    hang()

def hang():
    holding_the_interpreter, lock = ctypes.PyDLL(None), ctypes.create_string_buffer(64)
    holding_the_interpreter.pthread_mutex_init(lock, None)
    for _ in range(2):
        holding_the_interpreter.pthread_mutex_lock(lock)
"""
CLEAN_UP = """
import threading

def test_it(request):
    request.addfinalizer(hang)
    raise AssertionError

def hang():
    threading.Event().wait()
"""


@pytest.mark.parametrize("source", [DEADLOCK, CLEAN_UP], ids=["deadlock", "clean-up"])
def test_a_test_that_hangs_is_ended_and_its_place_is_named(tmp_path, source):
    (tmp_path / "test_hanging.py").write_text(source)
    plugins = ["--disable-plugin-autoload", "-p", "pytest_timeout", "-p", "tests.watchdog"]
    ended = subprocess.run(
        [sys.executable, "-m", "pytest", *plugins, "--timeout", "1", "--tb", "no", tmp_path],
        cwd=Path(__file__).parents[1],
        capture_output=True,
        text=True,
        timeout=60,
    )
    assert ended.returncode == 1 and " in hang\n" in ended.stderr
