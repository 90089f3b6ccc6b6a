"""The `p3-cloud` command."""

import time
from typing import Any

import click

from p3_cloud.settings import Settings
from p3_common import commands, settings
from p3_common.credentials import Bundle, Role, reachable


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
    from p3_common import lifecycle

    chosen = Settings(**values)
    stop = lifecycle.prepare(chosen.log_level)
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
    bundled = Bundle.read(chosen.bundle_path).identity
    identity = RenewableIdentity(bundled, chosen.renewed_certificate).current()
    require_healthy(Role.CLOUD, reachable(chosen.cloud_listen), identity)


def main() -> None:
    commands.run(cloud, "p3-cloud")
