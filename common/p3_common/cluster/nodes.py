"""Runs a Dask scheduler or worker that speaks mutual TLS and nothing else."""

import asyncio
import logging
import os
import threading
from collections.abc import Coroutine
from pathlib import Path
from typing import Any, NoReturn

from distributed import Scheduler, Worker

from p3_common.cluster import membership
from p3_common.cluster.purpose import Purpose
from p3_common.errors import InputError
from p3_common.identity.credentials import split_address
from p3_common.kernel import kernel_name
from p3_common.process import logs
from p3_common.process.lifecycle import PORTABLE_WARNING

_REJOIN_SECONDS = 0.5
# Each task spreads over all cores by itself. A second lets a small one pass a large one.
_TASKS_AT_ONCE = 2
# None is needed. Spans would keep a record of every task for ever, and stealing defeats caches.
_NO_EXTENSIONS: dict[str, type] = {}


class _WithoutHttp:
    """With its dashboard off and no routes, Dask would still listen on a plain HTTP port."""

    def start_http_server(self, *arguments: Any, **options: Any) -> None:
        return


class _Scheduler(_WithoutHttp, Scheduler): ...


class _Worker(_WithoutHttp, Worker): ...


def run_scheduler(
    purpose: Purpose, listen: str, tls: Path | None, stop: threading.Event
) -> NoReturn:
    security = membership.prepare(purpose, tls)
    host, port = split_address(listen)

    async def serve() -> None:
        scheduler: Any = _Scheduler(
            host=host,
            port=port,
            protocol="tls",
            security=security,
            dashboard=False,
            extensions=_NO_EXTENSIONS,
        )
        try:
            await scheduler
        except (OSError, RuntimeError):
            raise _cannot_listen(listen) from None
        logs.event("serving", address=f"{host}:{scheduler.port}", cluster=purpose)
        await scheduler.finished()

    _run_until(stop, serve())


def run_worker(
    purpose: Purpose, scheduler: str, listen: str, tls: Path | None, stop: threading.Event
) -> NoReturn:
    security = membership.prepare(purpose, tls)
    scheduler_url = membership.url(scheduler)
    host, port = split_address(listen)
    if kernel_name() == "portable":
        logs.event(PORTABLE_WARNING, logging.WARNING)

    async def serve(port: int) -> None:
        # A Dask worker ends with its scheduler. Another takes its place, with its port and cache.
        while True:
            logs.event("waiting for the scheduler", scheduler=scheduler)
            worker: Any = _Worker(
                scheduler_url,
                host=host,
                port=port,
                protocol="tls",
                security=security,
                extensions=_NO_EXTENSIONS,
                nthreads=_TASKS_AT_ONCE,
                memory_limit=0,  # Dask then never spills to disk.
            )
            try:
                await worker
            except (OSError, RuntimeError) as error:
                if not worker.listeners:
                    raise _cannot_listen(listen) from None
                logs.failure("joining failed", error)
            else:
                port = worker.port
                address = worker.address.removeprefix("tls://")
                logs.event("serving", address=address, cluster=purpose, kernel=kernel_name())
                await worker.finished()
            await asyncio.sleep(_REJOIN_SECONDS)

    _run_until(stop, serve(port))


def _run_until(stop: threading.Event, serving: Coroutine[None, None, None]) -> NoReturn:
    async def watch() -> None:
        task = asyncio.create_task(serving)
        while not stop.is_set() and not task.done():
            await asyncio.wait([task], timeout=0.2)
        if task.done():
            task.result()
        logs.event("stopped")
        # The other members notice the closed connections, and run unfinished tasks elsewhere.
        os._exit(0)

    asyncio.run(watch())
    raise SystemExit(0)


def _cannot_listen(listen: str) -> InputError:
    return InputError(
        f"Cannot listen on {listen}: the port is taken, or the address is not this machine's. "
        "Choose another."
    )
