"""The `p3-cloud` command."""

import time
from contextlib import AbstractContextManager
from typing import Any

import click

from p3_cloud.settings import Settings
from p3_cloud.stores.location import Location
from p3_common.cluster import cli as cluster_commands
from p3_common.cluster.purpose import Purpose
from p3_common.identity.credentials import Role, reachable
from p3_common.process import commands, settings


@click.group(context_settings=commands.CONTEXT)
@click.version_option(package_name="p3search")
def cloud() -> None:
    """The p3search cloud: stores ciphertext and recognises phrases in it."""


@cloud.command()
@settings.options(Settings)
@commands.verbose_option
def serve(**values: Any) -> None:
    """Run the cloud until SIGTERM."""
    from p3_cloud.service import CloudService
    from p3_common.process import lifecycle

    chosen = Settings(**values)
    # It holds little, and the threads of one search would wait for each other at a shared heap.
    stop = lifecycle.prepare(chosen.log_level, heaps_a_core=4)
    give_up = time.monotonic() + chosen.bundle_wait
    while not chosen.bundle_path.exists() and time.monotonic() < give_up:
        if stop.wait(0.02):
            return
    lifecycle.serve_until(stop, CloudService(chosen))


@cloud.command()
@settings.options(Settings, "cloud_data", "bundle", "cloud_listen")
@commands.verbose_option
def health(**values: Any) -> None:
    """Exit with status 0 if the cloud on this machine is serving."""
    from p3_cloud.identity import RenewableIdentity
    from p3_common.rpc.peer import require_healthy

    chosen = Settings(**values)
    identity = RenewableIdentity(chosen.bundle_path, chosen.renewed_certificate).current()
    require_healthy(Role.CLOUD, reachable(chosen.cloud_listen), identity)


@cloud.command()
@click.argument("source")
@click.argument("target")
@settings.options(Settings, "s3_endpoint", "s3_machine_role")
@commands.verbose_option
def copy(source: str, target: str, **values: Any) -> None:
    """Copy a collection between stores, each a folder or s3://BUCKET[/PREFIX].

    The source may be in use, and the target must not be. Run it again to resume or to catch up.
    """
    from p3_cloud.archive.copying import copy_collection
    from p3_cloud.stores.cache import Cache

    with (
        Location(source, **values).for_reading(Cache(0)) as origin,
        Location(target, **values).for_writing(Cache(0)) as destination,
    ):
        manifest = copy_collection(origin, destination, commands.tell)
    commands.tell(f"The target is whole, at manifest {manifest.number}.")


def _equip_worker(**values: Any) -> AbstractContextManager[object]:
    from p3_cloud.cluster.worker import equipped

    return equipped(Settings(**values))


cloud.add_command(
    cluster_commands.group(
        Purpose.SEARCH,
        settings.options(
            Settings, "cloud_data", "store", "s3_endpoint", "s3_machine_role", "cache_bytes"
        ),
        _equip_worker,
    )
)


def main() -> None:
    commands.run(cloud, "p3-cloud")
