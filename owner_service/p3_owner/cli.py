"""The `p3-owner` command."""

import os
import tempfile
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from p3_common.cluster import cli as cluster_commands
from p3_common.cluster.purpose import Purpose
from p3_common.identity import secret_files
from p3_common.identity.credentials import Profile, Role, reachable
from p3_common.process import commands, passphrases, settings
from p3_common.process.commands import PATH, tell
from p3_common.system import files
from p3_owner.settings import Settings

# Commands import what they need when they run, which keeps `health` light.
if TYPE_CHECKING:
    from p3_owner.keys.keyring import KeyFile


@click.group(context_settings=commands.CONTEXT)
@click.version_option(package_name="p3search")
def owner() -> None:
    """The p3search owner: holds the master key, builds the index and issues trapdoors.

    P3_PASSPHRASE, or the file named by P3_PASSPHRASE_FILE, protects and opens the key file.
    """


@owner.command()
@settings.options(Settings)
@commands.verbose_option
def serve(**values: Any) -> None:
    """Run the owner until SIGTERM. The first start makes its keys."""
    from p3_common.process import lifecycle
    from p3_owner.service import OwnerService

    chosen = Settings(**values)
    stop = lifecycle.prepare(chosen.log_level)
    # Large uploads wait in nameless files, which belong on the disk that is trusted with the keys.
    files.make_private_folder(chosen.owner_data)
    tempfile.tempdir = os.environ["TMPDIR"] = str(chosen.owner_data.resolve())
    service = commands.with_passphrase(lambda passphrase: OwnerService(chosen, passphrase))
    lifecycle.serve_until(stop, service)


@owner.command()
@settings.options(Settings, "owner_data", "owner_listen")
@commands.verbose_option
def health(**values: Any) -> None:
    """Exit with status 0 if the owner on this machine is serving."""
    from p3_common.rpc.peer import require_healthy

    chosen = Settings(**values)
    identity = Profile.read(chosen.probe_profile).identity
    require_healthy(Role.OWNER, reachable(chosen.owner_listen), identity)


@owner.command()
@click.option("--host", multiple=True, required=True, help="The cloud's host name or address.")
@click.option(
    "--new-secret", is_flag=True, help="Void all earlier bundles. The owner must be stopped."
)
@commands.output_option
@settings.options(Settings, "owner_data", "service_days")
@commands.verbose_option
def bundle(host: tuple[str, ...], new_secret: bool, output: Path, **values: Any) -> None:
    """Write what a cloud needs to start: its certificate, and the key that opens trapdoors."""
    from p3_common.formats.grants import GrantKey
    from p3_owner import provisioning
    from p3_owner.storage.catalog import Catalog
    from p3_owner.upkeep import key_backup

    chosen = Settings(**values)
    commands.require_free(output)
    keys = _read_keys(chosen)
    if new_secret:
        with files.lock_folder(chosen.owner_data, "owner"):
            with closing((catalog := Catalog(chosen.owner_data)).database):
                key_backup.note_made(None, catalog)
            keys.replace(replace(keys.keyring, grant_key=GrantKey(os.urandom(32))))
        tell("Earlier backups hold the old secret. Make a new one: p3-owner key export -o FILE")
    commands.write_secret(
        output, provisioning.new_bundle(keys.keyring, list(host), chosen.service_days).encode()
    )


@owner.command()
@click.argument("backup_file", type=PATH)
@click.option("--accept-rollback", is_flag=True, help="Take a cloud that is older than the backup.")
@click.option("--accept-damage", is_flag=True, help="Take what is left of damaged segments.")
@click.option(
    "--from-backup",
    type=PATH,
    metavar="DIR",
    help="The folder of `p3 backup` that the cloud is restored from. Its audit log comes back.",
)
@settings.options(Settings, "owner_data", "write_bundle")
@commands.verbose_option
def recover(
    backup_file: Path,
    accept_rollback: bool,
    accept_damage: bool,
    from_backup: Path | None,
    **values: Any,
) -> None:
    """Restore a lost owner's keys. Its next start rebuilds the rest from the cloud."""
    from p3_owner import provisioning
    from p3_owner.upkeep.key_backup import Backup

    source, passphrase = commands.with_passphrase(
        lambda passphrase: (Backup.read(backup_file, passphrase), passphrase)
    )
    provisioning.recover(
        Settings(**values),
        source,
        passphrase,
        accept_rollback=accept_rollback,
        accept_damage=accept_damage,
        data_backup=from_backup,
    )
    tell("The keys are restored. Start the owner while the cloud is running.")
    if accept_damage:
        tell("Then run `p3 check --repair`.")


owner.add_command(cluster_commands.group(Purpose.INDEX))


@owner.group()
def key() -> None:
    """Back up or protect the owner's secrets."""


@key.command()
@commands.output_option
@commands.passphrase_option
@settings.options(Settings, "owner_data")
@commands.verbose_option
def export(output: Path, passphrase: bool, **values: Any) -> None:
    """Write a backup from which, with the cloud, this owner can be rebuilt."""
    from p3_owner.access.users import Users
    from p3_owner.storage.catalog import Catalog
    from p3_owner.upkeep import key_backup

    chosen = Settings(**values)
    commands.require_free(output)
    keys = _read_keys(chosen)
    protection = passphrases.for_backup(ask=passphrase, keys_protected=keys.is_protected)
    with closing((catalog := Catalog(chosen.owner_data)).database):
        data = key_backup.export(keys.keyring, catalog, Users(catalog.database))
        commands.write_secret(output, secret_files.protect(data, protection))
        key_backup.note_made(keys.keyring.epoch, catalog)


@key.command()
@click.option("--remove", is_flag=True, help="Store the key file without a passphrase.")
@settings.options(Settings, "owner_data")
@commands.verbose_option
def protect(remove: bool, **values: Any) -> None:
    """Set the key file's passphrase: P3_NEW_PASSPHRASE, or asked. The owner must be stopped."""
    from p3_owner.keys.keyring import KeyFile

    chosen = Settings(**values)
    with files.lock_folder(chosen.owner_data, "owner"):
        keyring = _read_keys(chosen).keyring
        new = None
        if not remove:
            given = os.environ.get("P3_NEW_PASSPHRASE")
            new = given or commands.ask_passphrase(
                "New passphrase", "P3_NEW_PASSPHRASE", confirm=True
            )
            passphrases.warn_if_short(new)
        KeyFile.write(chosen.owner_data, keyring, new)


def _read_keys(chosen: Settings) -> "KeyFile":
    from p3_owner.keys.keyring import KeyFile

    return commands.with_passphrase(lambda passphrase: KeyFile.read(chosen.owner_data, passphrase))


def main() -> None:
    commands.run(owner, "p3-owner")
