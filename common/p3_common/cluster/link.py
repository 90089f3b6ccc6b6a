"""A service's connection to its Dask cluster: watched, and made again whenever it is lost."""

import asyncio
import concurrent.futures
import logging
import threading
from collections.abc import Awaitable, Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from distributed import Client, KilledWorker

from p3_common.cluster import membership
from p3_common.cluster.purpose import Purpose
from p3_common.errors import P3Error, UnavailableError
from p3_common.process import logs

T = TypeVar("T")

SILENCE_SECONDS = 10.0
"""A scheduler that does not answer for this long is lost."""
READY_SECONDS = 3.0
"""How long new work waits for a scheduler with a worker."""
_POLL_SECONDS = 0.5


@dataclass
class Session:
    """One unbroken connection. Use it only from a job."""

    client: Any
    workers: list[str] = field(default_factory=list)


class ClusterLink:
    """Jobs are coroutines on the link's own thread. None outlives the scheduler or the workers."""

    def __init__(
        self,
        purpose: Purpose,
        scheduler: str,
        tls: Path | None,
        listeners: Mapping[str, Callable[[Any], None]] | None = None,
    ) -> None:
        """Each listener hears what tasks log to its topic. An absent scheduler is no error yet."""
        self._url = membership.url(scheduler)
        self._security = membership.prepare(purpose, tls)
        self._name = f"The {purpose} cluster at {scheduler}"
        self._listeners = listeners or {}
        self._session: Session | None = None
        self._ready = asyncio.Event()
        self._closing = asyncio.Event()
        self._jobs: set[asyncio.Future[Any]] = set()
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._run, name="cluster", daemon=True)
        self._thread.start()

    @property
    def workers(self) -> list[str]:
        session = self._session
        return session.workers if session else []

    def start(self, job: Callable[[Session], Awaitable[T]]) -> concurrent.futures.Future[T]:
        """The future fails only with a P3Error. Cancelling it cancels the job."""
        if not self._thread.is_alive():
            raise self._unavailable()
        return asyncio.run_coroutine_threadsafe(self._supervise(job), self._loop)

    def close(self) -> None:
        self._loop.call_soon_threadsafe(self._closing.set)
        self._thread.join()

    def _run(self) -> None:
        async def until_closed() -> None:
            connecting = asyncio.create_task(self._stay_connected())
            await self._closing.wait()
            connecting.cancel()
            await asyncio.wait([connecting], timeout=READY_SECONDS)

        with asyncio.Runner(loop_factory=lambda: self._loop) as runner:
            runner.run(until_closed())

    async def _supervise(self, job: Callable[[Session], Awaitable[T]]) -> T:
        with suppress(TimeoutError):
            async with asyncio.timeout(READY_SECONDS):
                await self._ready.wait()
        if not self._session or not self._session.workers:
            raise self._unavailable()
        running = asyncio.ensure_future(job(self._session))
        self._jobs.add(running)
        try:
            await asyncio.wait([running])
        finally:
            self._jobs.discard(running)
            running.cancel()
        try:
            return running.result()
        except P3Error:
            raise
        except KilledWorker:
            raise UnavailableError(
                f"{self._name} lost every worker that took this task. Check their memory and logs."
            ) from None
        except (asyncio.CancelledError, concurrent.futures.CancelledError, OSError):
            raise UnavailableError(
                f"{self._name} lost its scheduler or workers during this request. Check them, and "
                "try again."
            ) from None
        except Exception as error:
            logs.failure("cluster task failed", error)
            raise UnavailableError(
                f"{self._name} could not run the task ({type(error).__name__}). Check that all its "
                "members run the same release."
            ) from None

    async def _stay_connected(self) -> None:
        reported = False
        while True:
            client: Any = Client(  # type: ignore[no-untyped-call]
                self._url, security=self._security, asynchronous=True, set_as_default=False
            )
            try:
                async with asyncio.timeout(SILENCE_SECONDS):
                    await client
                logs.event("cluster connected", scheduler=self._url)
                reported = False
                await self._watch(client)
            except Exception as error:
                if not reported:
                    cause = type(error).__name__
                    logs.event("cluster unreachable", logging.WARNING, cause=cause)
                reported = True
            finally:
                self._session = None
                self._end_jobs()
                with suppress(Exception):
                    async with asyncio.timeout(1):
                        await client.close()
            await asyncio.sleep(_POLL_SECONDS)

    async def _watch(self, client: Any) -> None:
        for topic, listener in self._listeners.items():
            client.subscribe_topic(topic, listener)
        session = Session(client)
        stream = client.scheduler_comm
        # Dask may reconnect by itself, but then to a scheduler that knows no subscriptions.
        while client.scheduler_comm is stream:
            async with asyncio.timeout(SILENCE_SECONDS):
                session.workers = sorted(await client.nthreads())
            self._session = session
            if session.workers:
                self._ready.set()
            else:
                self._end_jobs()
            await asyncio.sleep(_POLL_SECONDS)
        raise ConnectionResetError

    def _end_jobs(self) -> None:
        self._ready.clear()
        for job in self._jobs:
            job.cancel()

    def _unavailable(self) -> UnavailableError:
        if self._session:
            return UnavailableError(f"{self._name} has no workers. Start one, and try again.")
        return UnavailableError(
            f"{self._name} cannot be reached: its scheduler is down, or has another TLS file. "
            "Check it, and try again."
        )
