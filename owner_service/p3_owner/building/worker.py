"""The owner's handle on a building process, which runs only while there is work for it."""

import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from multiprocessing.reduction import send_handle
from typing import Protocol, TypeVar

from p3_common.errors import P3Error, UnavailableError
from p3_common.process import children, logs
from p3_owner.collection.segments.storing import Indexer
from p3_owner.storage.cloud import Cloud

ADDING, UPKEEP = 3, 10
"""Niceness. Beside a busy program, Linux gives them a third and a tenth of a core."""

_IDLE_SECONDS = 20.0
_POLL_SECONDS = 0.25

T_co = TypeVar("T_co", covariant=True)


class Job(Protocol[T_co]):
    """It and its result are pickled."""

    def run(self, cloud: Cloud, indexer: Indexer, progress: Callable[[float], None]) -> T_co: ...


class _Process:
    def __init__(self, niceness: int) -> None:
        self._connection, self._process = children.start(
            "p3_owner.building.process",
            "0" if os.environ.get("P3_NO_NICENESS") else str(niceness),
            start_new_session=True,  # For a niceness of its own.
            env={name: value for name, value in os.environ.items() if name != "P3_PASSPHRASE"},
        )

    @property
    def is_running(self) -> bool:
        return self._process.poll() is None

    def connect(self) -> Connection:
        ours, theirs = Pipe()
        with theirs:
            send_handle(self._connection, theirs.fileno(), self._process.pid)
        return ours

    def end(self) -> None:
        self._process.kill()
        self._process.wait()
        self._connection.close()


class Worker:
    def __init__(self, cloud: Cloud, niceness: int = UPKEEP) -> None:
        self._cloud, self._niceness = cloud, niceness
        self._lock = threading.Lock()
        self._process: _Process | None = None
        self._jobs = 0
        self._last_used = 0.0
        self._closed = False

    def run(self, job: Job[T_co], progress: Callable[[float], None]) -> T_co:
        """As `job.run`. If `progress` raises, the work stops."""
        try:
            with self._connected() as process:
                process.send((self._cloud.peer.addresses, self._cloud.identity(), job))
                message: float | T_co | P3Error = 0.0
                while isinstance(message, float):
                    progress(message)
                    if process.poll(_POLL_SECONDS):
                        message = process.recv()
        except (EOFError, OSError, RuntimeError) as error:  # The last is macOS's for a dead peer.
            logs.failure("the building process failed", error)
            raise UnavailableError(
                "The owner's process for building ended early, and nothing is lost. Try again; "
                "if it ran out of memory, lower --segment-words."
            ) from None
        if isinstance(message, P3Error):
            raise message
        return message

    def end_if_idle(self) -> None:
        with self._lock:
            if not self._jobs and time.monotonic() > self._last_used + _IDLE_SECONDS:
                self._end()

    def close(self) -> None:
        with self._lock:
            self._closed = True
            self._end()

    @contextmanager
    def _connected(self) -> Iterator[Connection]:
        with self._lock:
            if self._closed:
                raise UnavailableError("The owner is stopping. Try again once it is back.")
            if not (self._process and self._process.is_running):
                self._end()
                self._process = _Process(self._niceness)
            connection = self._process.connect()
            self._jobs += 1
        is_done = False
        try:
            with connection:
                yield connection
            is_done = True
        finally:
            with self._lock:
                self._jobs -= 1
                self._last_used = time.monotonic()
                if not (is_done or self._jobs):  # It may not notice for seconds, and holds memory.
                    self._end()

    def _end(self) -> None:
        if self._process:
            self._process.end()
            self._process = None
