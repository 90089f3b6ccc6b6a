"""Runs `p3` without what Python lacks on Windows. Its file system and console are not simulated.

Libraries have code of their own for Windows, so only p3search's modules are denied anything.
"""

import builtins
import fcntl
import importlib
import os
import signal
import sys
from types import SimpleNamespace

_MODULES = {"fcntl", "grp", "pty", "pwd", "resource", "syslog", "termios", "tty"}
_OS = """chown fchmod fchown fdatasync fork getegid geteuid getgid getpgid getpriority getuid killpg
    mkfifo nice pread pwrite sched_getaffinity setsid statvfs sync sysconf uname O_CLOEXEC
    O_DIRECTORY O_NOFOLLOW O_NONBLOCK"""
_SIGNAL = """SIGALRM SIGCHLD SIGCONT SIGHUP SIGKILL SIGPIPE SIGQUIT SIGSTOP SIGUSR1 SIGUSR2 SIGWINCH
    alarm pause pthread_sigmask setitimer sigwait"""


class _Without:
    def __init__(self, module, names):
        self._module, self._lacking = module, names.split()

    def __getattr__(self, name):
        if name in self._lacking:
            raise AttributeError(name)
        return getattr(self._module, name)


def _locking(descriptor, mode, size):
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise PermissionError from None


_STAND_INS = {
    "os": _Without(os, _OS),
    "signal": _Without(signal, _SIGNAL),
    "msvcrt": SimpleNamespace(LK_NBLCK=2, locking=_locking),
}


def _filtered(real):
    def load(name, *arguments, **options):
        if sys._getframe(1).f_globals.get("__name__", "").startswith("p3_"):
            if name in _MODULES:
                raise ModuleNotFoundError(f"No module named {name!r}")
            if name in _STAND_INS:
                return _STAND_INS[name]
        return real(name, *arguments, **options)

    return load


def pretend():
    builtins.__import__ = _filtered(builtins.__import__)
    importlib.import_module = _filtered(importlib.import_module)
    from p3_common.system import machine

    machine.WINDOWS = True


if __name__ == "__main__":
    pretend()
    from p3_client.cli import main

    main()
