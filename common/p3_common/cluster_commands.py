"""`p3-owner cluster …` and `p3-cloud cluster …`: make a cluster's TLS file, and run its members."""

from pathlib import Path

import click

from p3_common import commands
from p3_common.cluster import Purpose
from p3_common.settings import SECONDS


def group(purpose: Purpose) -> click.Group:
    @click.group(help=f"Run the {purpose} cluster, on Dask. See docs/cluster.md.")
    def cluster() -> None: ...

    @cluster.command()
    @commands.output_option
    @click.option("--days", type=SECONDS, default=730.0, show_default=True, help="Its life.")
    @click.option("--keep", is_flag=True, help="Succeed if a valid file is already there.")
    @commands.verbose_option
    def keys(output: Path, days: float, keep: bool) -> None:
        """Write a new cluster's TLS file. Whoever holds it can run code on that cluster."""
        from p3_common import cluster_tls

        if keep and output.exists():
            cluster_tls.require_valid(output, purpose)
            return
        commands.require_free(output)
        commands.write_secret(output, cluster_tls.generate(purpose, days))

    return cluster
