"""A pool of parser processes."""

import os
import pickle
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from multiprocessing import Pipe
from multiprocessing.reduction import send_handle
from queue import LifoQueue
from tempfile import SpooledTemporaryFile
from typing import IO

from p3_common.errors import InputError, LimitError
from p3_common.system.machine import cores
from p3_owner.collection.drafts import Draft
from p3_owner.intake.jobs import Job, Outcome
from p3_owner.intake.uploads import IN_MEMORY_BYTES


@dataclass(frozen=True, repr=False)
class Parsed:
    """A file that was read to its end. Only then may any of it be stored."""

    spool: IO[bytes]
    notices: list[str]

    def drafts(self) -> Iterator[Draft]:
        end = self.spool.seek(0, os.SEEK_END)
        self.spool.seek(0)
        while self.spool.tell() < end:
            yield from pickle.load(self.spool)


class _Process:
    def __init__(self, memory: int) -> None:
        self.connection, theirs = Pipe()
        environment = {key: value for key, value in os.environ.items() if not key.startswith("P3_")}
        module = "p3_owner.intake.parser_process"
        with theirs:
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-m", module, str(theirs.fileno()), str(memory)],
                pass_fds=[theirs.fileno()],
                env={**environment, "OPENBLAS_NUM_THREADS": "1"},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,  # A library's warning may quote the file.
            )

    def parse(self, job: Job, file: IO[bytes], spool: IO[bytes]) -> Outcome:
        try:
            if job.size <= IN_MEMORY_BYTES:
                self.connection.send((job, file.read()))
            else:
                self.connection.send((job, None))
                send_handle(self.connection, file.fileno(), self.process.pid)
            while self.connection.poll(job.seconds):
                message = self.connection.recv()
                if isinstance(message, Outcome):
                    spool.write(message.last_drafts)
                    return message
                spool.write(message)
        except (EOFError, ConnectionError):
            raise InputError(
                "Its parser crashed. The file may be damaged: save it again."
            ) from None
        raise LimitError(f"Its parser passed the limit of {job.seconds:g} s. It may be damaged.")

    def end(self) -> None:
        self.process.kill()
        self.process.wait()
        self.connection.close()


class Parsers:
    def __init__(self, memory: int) -> None:
        self._memory = memory
        self._started: set[_Process] = set()
        # More than one add can keep busy, so that its stuck files do not hold up the others.
        # Last in, first out: a process starts only when all the running ones are busy.
        self._idle: LifoQueue[_Process | None] = LifoQueue()
        for _ in range(cores() + 1):
            self._idle.put(None)
        self._idle.put(self._start())

    def parse(self, job: Job, file: IO[bytes]) -> Parsed:
        """Raises InputError if the file cannot be read."""
        spool = SpooledTemporaryFile(2 * IN_MEMORY_BYTES)  # noqa: SIM115
        worker = self._idle.get()
        try:
            if worker is None or worker.process.poll() is not None:
                self._end(worker)
                worker = self._start()
            outcome = worker.parse(job, file, spool)
        except BaseException:
            self._end(worker)
            worker = None
            spool.close()
            raise
        finally:
            self._idle.put(worker)
        if outcome.failure:
            spool.close()
            raise InputError(outcome.failure)
        return Parsed(spool, outcome.notices)

    def close(self) -> None:
        for worker in list(self._started):
            worker.process.kill()
            worker.process.wait()

    def _start(self) -> _Process:
        self._started.add(worker := _Process(self._memory))
        return worker

    def _end(self, worker: _Process | None) -> None:
        if worker:
            self._started.discard(worker)
            worker.end()
