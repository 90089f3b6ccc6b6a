"""Ends a test process that its time limit cannot interrupt, and prints where each thread stands.

pytest-timeout needs the interpreter to run, and gives up at a test's first failure. So a deadlock
that holds the interpreter's lock, or a clean-up that hangs after a failure, would last for ever.
"""

import faulthandler
import os

import pytest

_SECONDS = pytest.StashKey[float]()
_STDERR = pytest.StashKey[int]()


def pytest_configure(config):
    config.stash[_STDERR] = os.dup(2)  # While a test runs, its own is captured.


def pytest_timeout_set_timer(item, settings):
    # Later than the limit itself, which lets the fixtures end their processes.
    item.stash[_SECONDS] = settings.timeout * 1.25
    _arm(item)


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_teardown(item):
    _arm(item)


def pytest_runtest_logfinish():
    faulthandler.cancel_dump_traceback_later()


def _arm(item):
    if seconds := item.stash.get(_SECONDS, 0):
        faulthandler.dump_traceback_later(seconds, exit=True, file=item.config.stash[_STDERR])
