"""How every member of a cluster sets Dask up, and what a task needs to behave well on it."""

import logging
import os
import ssl
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import dask.config
from distributed import Security, get_worker

from p3_common.cluster import tls as cluster_tls
from p3_common.cluster.purpose import Purpose
from p3_common.errors import CancelledError, P3Error
from p3_common.identity.credentials import split_address
from p3_common.process import logs

T = TypeVar("T")

_CONFIG = {
    "distributed.comm.timeouts.connect": "5s",
    # A silent worker's tasks go to another within twice this, which leaves a search time to end.
    "distributed.scheduler.worker-ttl": "15s",
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    # The profiler reads every thread's frames, which can deadlock early releases of Python 3.11.
    "distributed.worker.profile.enabled": False,
    # Nothing reads these samples, and they cost an idle member a few percent of a core.
    "distributed.admin.tick.interval": "500ms",
    "distributed.admin.system-monitor.interval": "5s",
    "distributed.admin.system-monitor.gil.enabled": False,
    # Or each member would keep its last thousand messages, with their words, keys and trapdoors.
    "distributed.admin.low-level-log-length": 0,
    # A segment's words are meant to travel with its task.
    "distributed.admin.large-graph-warning-threshold": "1TB",
}


def prepare(purpose: Purpose, tls: Path | None) -> Security:
    """Configure Dask for this process, and give the terms on which it may connect."""
    path = str(cluster_tls.require_valid(tls, purpose))
    dask.config.set(_CONFIG)
    # Dask's lines can quote tasks and exceptions. Ours keep only the origin of a library's line.
    for name in list(logging.root.manager.loggerDict):
        if name.partition(".")[0] in ("distributed", "tornado"):
            logger = logging.getLogger(name)
            logger.handlers.clear()
            logger.propagate = True
            logger.setLevel(max(logger.level, logging.WARNING))
    files = {
        f"tls_{member}_{part}": path
        for member in ("client", "scheduler", "worker")
        for part in ("cert", "key")
    }
    return Security(  # type: ignore[no-untyped-call]
        require_encryption=True, tls_ca_file=path, tls_min_version=ssl.TLSVersion.TLSv1_3, **files
    )


def url(address: str) -> str:
    split_address(address)
    return f"tls://{address}"


def task_key(purpose: Purpose) -> tuple[str, str]:
    """Dask's own would be a hash of the arguments. A pair keeps all tasks in one group."""
    return purpose.value, os.urandom(16).hex()


@dataclass(frozen=True)
class Failure:
    """A task's error as a plain value. Dask would log and keep a raised one, text and all."""

    kind: type[P3Error]
    message: str

    def error(self) -> P3Error:
        return self.kind(self.message)


def guarded(task: Callable[..., T], *arguments: object) -> T | Failure:
    try:
        return task(*arguments)
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in the kernel is not an Exception.
        if not isinstance(error, P3Error):
            logs.failure("task failed", error)
        shown = logs.safe(error)
        return Failure(type(shown), str(shown))


def cancellation_check() -> Callable[[], None]:
    """For a running task: a function, good on any thread, that raises once nobody wants it.

    Dask cannot stop a thread. It only marks the task, when its future is released or its client
    is gone.
    """
    worker = get_worker()
    task = worker.state.tasks[worker.get_current_task()]

    def require_wanted() -> None:
        if task.state == "cancelled" or worker.status.name in ("closing", "closed", "failed"):
            raise CancelledError("The task was cancelled.")

    return require_wanted
