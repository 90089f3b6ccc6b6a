"""The product under measurement: a local stack in a scratch home, and its memory."""

import json
import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import psutil

from p3_client import Client
from p3_common.system import files

MIB = 1 << 20


@dataclass
class Memory:
    """Peaks in MiB, sampled ten times a second."""

    owner: float = 0.0
    """Resident, with its processes for parsing and merging."""
    cloud: float = 0.0
    """Resident, beyond mapped files."""
    owner_samples: list[float] = field(default_factory=list)


class Stack:
    def __init__(self, home: Path, settings: dict[str, str]) -> None:
        self.home = home
        self.adds: list[tuple[float, Memory]] = []
        self.processor_seconds: list[dict[str, float]] = []
        """For each add, those of the owner with its builder, its parsers and the cloud."""
        self.environment = {**os.environ, **settings, "P3_HOME": str(home)}
        self.environment.pop("P3_PROFILE", None)

    def p3(self, *arguments: object) -> str:
        return self.run("p3", *arguments)

    def run(self, program: str, *arguments: object) -> str:
        """Progress and errors go to the terminal. Finding nothing is no failure."""
        command = [str(Path(sys.executable).with_name(program)), *map(str, arguments)]
        done = subprocess.run(command, env=self.environment, stdout=subprocess.PIPE, text=True)
        if done.returncode > (program == "p3"):
            raise SystemExit(f"`{program} {arguments[0]}` failed with status {done.returncode}.")
        return done.stdout

    def status(self) -> Any:
        return json.loads(self.p3("status", "--json"))

    def process(self, service: str) -> psutil.Process:
        """It may still be starting."""
        give_up = time.monotonic() + 60
        while not (pid := files.lock_holder(self.home / service)):
            if time.monotonic() > give_up:
                raise SystemExit(f"The {service} is not running.")
            time.sleep(0.1)
        return psutil.Process(pid)

    def client(self, user: str = "admin") -> Client:
        return Client.open(self.home / f"{user}.profile")

    def add(self, path: Path) -> tuple[float, Memory]:
        """The seconds and memory that `p3 add` takes."""
        before = self._processor_seconds()
        with self.watching_memory() as memory:
            started = time.perf_counter()
            self.p3("add", path)
            self.adds.append((time.perf_counter() - started, memory))
        after = self._processor_seconds()
        self.processor_seconds.append({name: after[name] - before[name] for name in after})
        return self.adds[-1]

    def _processor_seconds(self) -> dict[str, float]:
        owner = self.process("owner")
        times = owner.cpu_times()
        spent = {"owner": sum(times[:2]), "parsers": sum(times[2:4])}
        for child in owner.children(recursive=True):
            with suppress(psutil.NoSuchProcess):
                builds = "p3_owner.building.process" in child.cmdline()
                spent["owner" if builds else "parsers"] += sum(child.cpu_times()[:4])
        return spent | {"cloud": sum(self.process("cloud").cpu_times()[:2])}

    @contextmanager
    def watching_memory(self) -> Iterator[Memory]:
        owner, cloud = self.process("owner"), self.process("cloud")
        peaks, done = Memory(), threading.Event()

        def watch() -> None:
            family, samples = [owner], 0
            while not done.wait(0.1):
                with suppress(psutil.NoSuchProcess):
                    if samples % 10 == 0:  # Listing processes costs more than reading one.
                        family = [owner, *owner.children(recursive=True)]
                    resident = sum(process.memory_info().rss for process in family)
                    peaks.owner = max(peaks.owner, resident / MIB)
                    peaks.owner_samples.append(resident / MIB)
                    used = cloud.memory_info()
                    peaks.cloud = max(peaks.cloud, (used.rss - getattr(used, "shared", 0)) / MIB)
                samples += 1

        watcher = threading.Thread(target=watch)
        watcher.start()
        try:
            yield peaks
        finally:
            done.set()
            watcher.join()


@contextmanager
def running(*flags: str, **settings: str) -> Iterator[Stack]:
    """Flags go to `p3 up`. Settings are environment variables for the services."""
    with tempfile.TemporaryDirectory(prefix="p3-bench-") as home:
        stack = Stack(Path(home), settings)
        try:
            stack.p3("up", *flags)
            yield stack
        finally:
            stack.p3("down")
