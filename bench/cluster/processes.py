"""The product's own commands as processes on loopback, each with a log file."""

import json
import os
import socket
import subprocess
import sys
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import psutil

from p3_common.cluster import tls as cluster_tls
from p3_common.cluster.purpose import Purpose
from p3_common.system import files

_START_SECONDS = 90.0


def free_address() -> str:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return f"127.0.0.1:{listener.getsockname()[1]}"


class Process:
    def __init__(self, command: list[str], environment: Mapping[str, str], log: Path) -> None:
        self.log = log
        self._command = command
        self._environment = environment
        self.start()

    def start(self) -> None:
        with self.log.open("wb") as log:
            self.running = subprocess.Popen(
                self._command, env=self._environment, stdout=log, stderr=log
            )

    def kill(self) -> None:
        self.running.kill()
        self.running.wait()

    def cpu_seconds(self) -> float:
        spent = psutil.Process(self.running.pid).cpu_times()
        return spent.user + spent.system

    def events(self, name: str) -> list[dict[str, Any]]:
        lines = self.log.read_text().split("\n")[:-1]
        logged = (json.loads(line) for line in lines if line.startswith("{"))
        return [event for event in logged if event["event"] == name]

    def serving(self) -> str:
        """Waits until it serves, and gives its address."""
        give_up = time.monotonic() + _START_SECONDS
        while not (events := self.events("serving")):
            if self.running.poll() is not None or time.monotonic() > give_up:
                raise RuntimeError(f"{self.log.stem} did not start:\n{self.log.read_text()}")
            time.sleep(0.05)
        return str(events[-1]["address"])


class Processes:
    """Starts them without the caller's P3_… and AWS_… variables, and ends all that it started."""

    def __init__(self, home: Path, environment: Mapping[str, str]) -> None:
        self.home = home
        self.started: list[Process] = []
        inherited = {
            name: value
            for name, value in os.environ.items()
            if not name.startswith(("P3_", "AWS_", "DASK_"))
        }
        self._environment = {**inherited, **environment, "TMPDIR": str(home)}

    def close(self) -> None:
        for process in self.started:
            process.kill()

    def start(self, program: str, *arguments: str, **options: object) -> Process:
        """Options are flags: cache_bytes=1 gives --cache-bytes=1."""
        log = self.home / f"{len(self.started)}-{program}-{arguments[-1]}.log"
        self.started.append(Process(_command(program, arguments, options), self._environment, log))
        return self.started[-1]

    def run(
        self, program: str, *arguments: str, **options: object
    ) -> subprocess.CompletedProcess[str]:
        command = _command(program, arguments, options)
        return subprocess.run(command, env=self._environment, capture_output=True, text=True)


class Cluster:
    """A scheduler and its workers. `settings` point a service at it."""

    def __init__(self, processes: Processes, purpose: Purpose, **worker_options: object) -> None:
        self.address = free_address()
        self.tls = processes.home / f"{purpose}-{os.urandom(4).hex()}.pem"
        files.write_private(self.tls, cluster_tls.generate(purpose, days=1))
        tls = {f"{purpose}_tls": self.tls}
        self.settings: dict[str, Any] = {f"{purpose}_scheduler": self.address, **tls}
        self.scheduler = processes.start(
            purpose.program, "cluster", "scheduler", listen=self.address, **tls
        )
        self.workers: list[Process] = []
        self._processes = processes
        self._program = purpose.program
        self._worker_options = self.settings | worker_options

    def add_worker(self, core: int | None = None) -> Process:
        with _only_on(core):
            worker = self._processes.start(
                self._program, "cluster", "worker", **self._worker_options
            )
        self.workers.append(worker)
        return worker


def _command(program: str, arguments: tuple[str, ...], options: Mapping[str, object]) -> list[str]:
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]
    return [sys.executable, "-m", program.replace("-", "_"), *arguments, *flags]


@contextmanager
def _only_on(core: int | None) -> Iterator[None]:
    """A child takes over the affinity of the thread that starts it."""
    if core is None:
        yield
        return
    before = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {core})
    try:
        yield
    finally:
        os.sched_setaffinity(0, before)
