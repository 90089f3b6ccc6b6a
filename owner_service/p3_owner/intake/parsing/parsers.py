"""Pools of parser processes."""

import os
import pickle
import signal
import subprocess
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.reduction import send_handle
from queue import LifoQueue
from tempfile import SpooledTemporaryFile
from typing import IO

from p3_common.errors import InputError, LimitError, UnavailableError
from p3_common.process import children
from p3_common.system.machine import cores
from p3_owner.collection.drafts import Draft
from p3_owner.intake.parsing.jobs import Job, Outcome, Pages
from p3_owner.intake.uploads import IN_MEMORY_BYTES

_MOST_GROWTH = 1000
"""Each record repeats its header, so a small file could take long to reach the limit on a spool."""

OnPage = Callable[[int, int], None]


@dataclass(frozen=True, repr=False)
class Parsed:
    """A file that was read to its end. Only then may any of it be stored."""

    spool: IO[bytes]
    notices: list[str]

    def drafts(self) -> Iterator[Draft]:
        end = self.spool.seek(0, os.SEEK_END)
        self.spool.seek(0)
        while self.spool.tell() < end:
            yield from map(Draft.extracted, pickle.load(self.spool))


class _Process:
    def __init__(self, memory: int, does_ocr: bool) -> None:
        environment = {key: value for key, value in os.environ.items() if not key.startswith("P3_")}
        self.connection, self.process = children.start(
            "p3_owner.intake.parsing.parser_process",
            str(memory),
            "ocr" if does_ocr else "text",
            process_group=0,  # The programs that it runs are ended with it.
            env={**environment, "OPENBLAS_NUM_THREADS": "1"},
            stderr=subprocess.DEVNULL,  # A library's warning may quote the file.
        )

    def parse(self, job: Job, file: IO[bytes], spool: IO[bytes], on_page: OnPage | None) -> Outcome:
        file.seek(0)
        try:
            if job.size <= IN_MEMORY_BYTES:
                self.connection.send((job, file.read()))
            else:
                self.connection.send((job, None))
                send_handle(self.connection, file.fileno(), self.process.pid)
            while self.connection.poll(job.seconds):
                message = self.connection.recv()
                if isinstance(message, Outcome):
                    _spool(job, spool, message.last_drafts)
                    return message
                if not isinstance(message, Pages):
                    _spool(job, spool, message)
                elif on_page:
                    on_page(*message)
        except (EOFError, ConnectionError):
            raise InputError(
                "Its parser crashed. The file may be damaged: save it again."
            ) from None
        raise LimitError(f"Its parser passed the limit of {job.seconds:g} s. It may be damaged.")

    def kill(self) -> None:
        if self.process.returncode is None:  # Later, its number may be another's.
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()


def _spool(job: Job, spool: IO[bytes], drafts: bytes) -> None:
    in_proportion = max(4 * job.options.max_bytes, _MOST_GROWTH * job.size, 64 << 20)
    limit = min(job.max_spool_bytes, in_proportion)
    if spool.tell() + len(drafts) > limit:
        raise LimitError(
            f"Its documents take more than {limit:,} bytes, the limit for this file. "
            "Split it, shorten its header, or add it with --whole."
        )
    spool.write(drafts)


class _Pool:
    def __init__(self, memory: int, *, does_ocr: bool) -> None:
        self._memory = memory
        self._does_ocr = does_ocr
        self._started: set[_Process] = set()
        self._closed = False
        # More than one add can keep busy, so that its stuck files do not hold up the others.
        # Last in, first out: a process starts only when all the running ones are busy.
        self._idle: LifoQueue[_Process | None] = LifoQueue()
        for _ in range(cores() + 1):
            self._idle.put(None)
        self._idle.put(None if does_ocr else self._start())

    def parse(self, job: Job, file: IO[bytes], spool: IO[bytes], on_page: OnPage | None) -> Outcome:
        worker = self._idle.get()
        try:
            if worker is None or worker.process.poll() is not None:
                self._end(worker)
                worker = self._start()
            return worker.parse(job, file, spool, on_page)
        except BaseException:
            self._end(worker)
            worker = None
            raise
        finally:
            self._idle.put(worker)

    def close(self) -> None:
        self._closed = True
        for worker in list(self._started):
            worker.kill()

    def _start(self) -> _Process:
        if self._closed:
            raise UnavailableError("The owner is stopping. Add the file again when it is back.")
        self._started.add(worker := _Process(self._memory, self._does_ocr))
        return worker

    def _end(self, worker: _Process | None) -> None:
        if worker:
            self._started.discard(worker)
            worker.kill()
            worker.connection.close()


class Parsers:
    """OCR takes seconds a page, so it has processes of its own, for which no other file waits."""

    def __init__(self, memory: int) -> None:
        self._text = _Pool(memory, does_ocr=False)
        self._ocr = _Pool(memory, does_ocr=True)

    def parse(self, job: Job, file: IO[bytes], on_page: OnPage | None = None) -> Parsed:
        """Raises InputError if the file cannot be read.

        During OCR, `on_page` gets the pages done and the pages in all, at least every few seconds.
        If it raises, the work stops.
        """
        spool = SpooledTemporaryFile(2 * IN_MEMORY_BYTES)  # noqa: SIM115
        try:
            outcome = self._text.parse(job, file, spool, on_page)
            if outcome.needs_ocr:
                spool.seek(0)
                spool.truncate()
                outcome = self._ocr.parse(job, file, spool, on_page)
            if outcome.failure:
                raise InputError(outcome.failure)
        except BaseException:
            spool.close()
            raise
        return Parsed(spool, outcome.notices)

    def close(self) -> None:
        self._text.close()
        self._ocr.close()
