"""How a service's process starts and stops."""

import gc
import logging
import os
import signal
import socket
import sys
import threading
from contextlib import suppress
from typing import NoReturn, Protocol

from p3_common.kernel import kernel_name
from p3_common.process import logs
from p3_common.system.machine import share_heaps

PORTABLE_WARNING = (
    "The portable Python kernel is in use, which is many times slower than the native one. "
    "Install Rust, then install p3search again."
)
_STOP_SECONDS = 8.0  # Compose kills a container after 10.
_MACOS_OPEN_FILES = 10_240
_HEAPS_A_CORE = 0.5


class Service(Protocol):
    address: str

    def close(self) -> None: ...


def prepare(log_level: str, heaps_a_core: float = _HEAPS_A_CORE) -> threading.Event:
    """Set the process up. The event is set by SIGTERM or SIGINT."""
    logs.configure(log_level)
    os.umask(0o077)
    _allow_many_files()
    # A short request retakes the GIL many times, and would wait 5 ms at each behind bulk work.
    sys.setswitchinterval(0.0005)
    tune_memory(heaps_a_core)
    stop = threading.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: stop.set())
    return stop


def tune_memory(heaps_a_core: float = _HEAPS_A_CORE) -> None:
    share_heaps(heaps_a_core)
    # A full collection stops every thread, and a merge's objects would cause one after another.
    gc.set_threshold(10_000)


def _allow_many_files() -> None:
    """Each connection and each map of a segment takes a descriptor, and macOS starts with 256."""
    with suppress(ImportError, ValueError, OSError):
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        # macOS reports no limit, and refuses a request for that.
        most = max(soft, _MACOS_OPEN_FILES) if hard == resource.RLIM_INFINITY else hard
        resource.setrlimit(resource.RLIMIT_NOFILE, (most, hard))


def _tell_systemd_ready() -> None:
    """A unit of `Type=notify` counts as started only from then on. See sd_notify(3)."""
    if path := os.environ.get("NOTIFY_SOCKET"):
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
            systemd.sendto(b"READY=1", "\0" + path[1:] if path.startswith("@") else path)


def serve_until(stop: threading.Event, service: Service) -> NoReturn:
    gc.freeze()
    logs.event("serving", address=service.address, kernel=kernel_name())
    _tell_systemd_ready()
    if kernel_name() == "portable":
        logs.event(PORTABLE_WARNING, logging.WARNING)
    # Python runs signal handlers on this thread only, and another thread may catch the signal.
    while not stop.wait(0.2):
        pass
    closing = threading.Thread(target=service.close, daemon=True)
    closing.start()
    closing.join(_STOP_SECONDS)
    logs.event("stopped")
    # Whatever still runs was never acknowledged, and is safe to drop at any point.
    os._exit(0)
