"""`p3-owner cluster …` and `p3-cloud cluster …`: make a cluster's TLS file, and run its members."""

import threading
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any

import click

from p3_common.cluster.purpose import Purpose, require_extra
from p3_common.process import commands
from p3_common.process.settings import SECONDS


def group(
    purpose: Purpose,
    worker_options: Callable[[Any], Any] = lambda command: command,
    equip_worker: Callable[..., AbstractContextManager[object]] = nullcontext,
) -> click.Group:
    """A worker runs within `equip_worker`, which is given the values of `worker_options`."""

    def option(name: str, parameter: str, **details: Any) -> Callable[[Any], Any]:
        variable = "P3_" + name.upper().replace("-", "_")
        return click.option(f"--{name}", parameter, envvar=variable, show_envvar=True, **details)

    def listen_option(port: int, meaning: str) -> Callable[[Any], Any]:
        return click.option(
            "--listen", default=f"127.0.0.1:{port}", show_default=True, help=meaning
        )

    tls_option = option(f"{purpose}-tls", "tls", type=commands.PATH, help="The file from `keys`.")

    @click.group(help=f"Run the {purpose} cluster, on Dask. See docs/running/cluster.md.")
    def cluster() -> None: ...

    @cluster.command()
    @commands.output_option
    @click.option("--days", type=SECONDS, default=730.0, show_default=True, help="Its life.")
    @click.option("--keep", is_flag=True, help="Succeed if a valid file is already there.")
    @commands.verbose_option
    def keys(output: Path, days: float, keep: bool) -> None:
        """Write a new cluster's TLS file. Whoever holds it can run code on that cluster."""
        from p3_common.cluster import tls as cluster_tls

        if keep and output.exists():
            cluster_tls.require_valid(output, purpose)
            return
        commands.require_free(output)
        commands.write_secret(output, cluster_tls.generate(purpose, days))

    @cluster.command()
    @listen_option(purpose.port, "The address to listen on.")
    @tls_option
    @commands.verbose_option
    def scheduler(listen: str, tls: Path | None) -> None:
        """Run the scheduler until SIGTERM: mutual TLS only, and no HTTP port."""
        stop = _prepare()
        from p3_common.cluster import nodes as cluster_nodes

        cluster_nodes.run_scheduler(purpose, listen, tls, stop)

    @cluster.command()
    @option(f"{purpose}-scheduler", "address", required=True, help="The scheduler's HOST:PORT.")
    @listen_option(0, "The address at which the other members reach this worker.")
    @tls_option
    @worker_options
    @commands.verbose_option
    def worker(address: str, listen: str, tls: Path | None, **values: Any) -> None:
        """Run a worker until SIGTERM. One uses all of a machine's cores."""
        stop = _prepare()
        from p3_common.cluster import nodes as cluster_nodes

        with equip_worker(**values):
            cluster_nodes.run_worker(purpose, address, listen, tls, stop)

    return cluster


def _prepare() -> threading.Event:
    from p3_common.process import lifecycle

    require_extra("distributed", "A cluster")
    return lifecycle.prepare("info")
