"""Makes an owner's folder, and the credentials that the cloud and the first admin start from."""

import logging
import time
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from p3_common.errors import InputError, IntegrityError
from p3_common.identity import tls_keys
from p3_common.identity.credentials import (
    EXPIRY_WARNING_DAYS,
    Bundle,
    Identity,
    Profile,
    Role,
    split_address,
)
from p3_common.process import logs
from p3_common.rpc.callers import subject_of
from p3_common.system import files
from p3_owner.access.audit import Audit
from p3_owner.access.audit import backup as audit_backup
from p3_owner.access.users import Users
from p3_owner.collection.snapshots import signing
from p3_owner.keys import authority
from p3_owner.keys.keyring import KeyFile, Keyring
from p3_owner.settings import Settings
from p3_owner.storage.catalog import Catalog
from p3_owner.upkeep import key_backup
from p3_owner.upkeep.key_backup import Backup


def open_keys(settings: Settings, passphrase: str | None) -> KeyFile:
    """The folder's keys, made now if this is its first start."""
    folder = settings.owner_data
    if (folder / KeyFile.NAME).exists():
        keys = KeyFile.read(folder, passphrase)
        _require_same_scheme(keys.keyring, settings)
        return keys
    earlier = [folder / Catalog.NAME, settings.write_bundle]
    if trace := next((path for path in earlier if path and path.exists()), None):
        raise InputError(
            f"The owner's keys are missing from {folder}, though {trace} shows an earlier owner. "
            "Recover it from its backup: `p3 up --recover FILE` or `p3-owner recover FILE`."
        )
    keyring = Keyring.create(settings.scheme or "hardened", settings.scheme_options)
    logs.event("keys created", scheme=keyring.scheme.name)
    return KeyFile.write(folder, keyring, passphrase)


def recover(
    settings: Settings,
    source: Backup,
    passphrase: str | None,
    *,
    accept_rollback: bool = False,
    accept_damage: bool = False,
    data_backup: Path | None = None,
) -> None:
    """Restore the keys. The catalog is rebuilt from the cloud when the owner next starts."""
    folder = settings.owner_data
    _require_own_bundle(source.keyring, settings.write_bundle)
    if data_backup:
        _require_own_backup(source.keyring, data_backup)
    with files.lock_folder(folder, "owner"), closing((catalog := Catalog(folder)).database):
        if (folder / KeyFile.NAME).exists() and not awaits_recovery(catalog):
            raise InputError(f"{folder} already holds an owner. Move it away to recover there.")
        # A backup of the data is as old as it is, which may be older than that of the keys.
        any_state = accept_rollback or data_backup is not None
        catalog.set_fact("floor", int(data_backup is not None) if any_state else source.manifest)
        catalog.set_fact("floor_run", None if any_state else source.run)
        catalog.set_fact("accept_rollback", accept_rollback)
        catalog.set_fact("accept_damage", accept_damage)
        Users(catalog.database).absorb(source.users)
        key_backup.note_made(source.keyring.epoch, catalog)
        if data_backup:
            key = source.keyring.audit_key
            with closing(Audit(folder, key, catalog.database)) as audit:
                audit_backup.restore(audit, key, data_backup / "audit")
        KeyFile.write(folder, source.keyring, passphrase)


def awaits_recovery(catalog: Catalog) -> bool:
    return catalog.fact("floor") is not None and catalog.fact("manifest") is None


def new_bundle(keyring: Keyring, hosts: list[str], days: float) -> Bundle:
    identity = keyring.authority.service_identity(Role.CLOUD, days, hosts)
    return Bundle(identity, keyring.grant_key.secret)


def keep_bundle(keyring: Keyring, settings: Settings, path: Path) -> None:
    if old := _require_own_bundle(keyring, path):
        due = authority.due_for_renewal(old.identity.certificate, settings.service_days)
        if not due and old.grant_key == keyring.grant_key.secret:
            return
    hosts = [split_address(address)[0] for address in (*settings.cloud, *settings.public_cloud)]
    files.make_private_folder(path.parent)
    files.write_private(path, new_bundle(keyring, hosts, settings.service_days).encode())


def keep_profile(
    keyring: Keyring, users: Users, settings: Settings, path: Path, role: Role = Role.ADMIN
) -> None:
    """Write the profile of the user named as the role, or renew its addresses and certificate."""
    user = users.active(role)
    if user and user.role != role and not path.exists():
        logs.event(f"{path} is not written: the user {role} has another role.", logging.WARNING)
        return
    old = Profile.read(path) if path.exists() else None
    if old and old.identity.authority != keyring.authority.certificate:
        raise InputError(f"{path} is another owner's profile. Move it away.")
    if old and users.all():  # With no users at all, their list was lost with the manifests.
        is_still_theirs = user and subject_of(old.identity.certificate.encode()).id == user.id
        # A revoked profile stays revoked: the operator removes the file to get a new one.
        if not is_still_theirs or old.expires - time.time() > 2 * EXPIRY_WARNING_DAYS * 86400:
            new = replace(old, owner=settings.owner_for_users, clouds=settings.cloud_for_users)
            if new != old:
                files.write_private(path, new.encode())
            return
    private_key, public_key = tls_keys.generate()
    signer, days = keyring.authority, settings.user_days
    if user:
        certificate = users.recertify(signer, user, public_key, days)
    else:
        user, certificate = users.add(signer, role, role, public_key, days)
    identity = Identity(signer.certificate, certificate, private_key)
    addresses = settings.owner_for_users, settings.cloud_for_users
    files.make_private_folder(path.parent)
    files.write_private(
        path, Profile(user.name, user.role, user.expires, *addresses, identity).encode()
    )


def _require_own_backup(keyring: Keyring, folder: Path) -> None:
    latest = max(folder.glob("manifests/" + "[0-9]" * 20), default=None)
    if latest is None:
        raise InputError(f"{folder} holds no finished backup. Name the folder of `p3 backup`.")
    try:
        signing.verify(keyring, int(latest.name), latest.read_bytes())
    except IntegrityError:
        raise InputError(
            f"These keys do not open the backup in {folder}: it is damaged, another collection's, "
            "or from the other side of a rotation. Use the key backup of its time."
        ) from None


def _require_own_bundle(keyring: Keyring, path: Path | None) -> Bundle | None:
    bundle = Bundle.read(path) if path and path.exists() else None
    if bundle and bundle.identity.authority != keyring.authority.certificate:
        raise InputError(f"The cloud's bundle {path} is from another owner. Use that owner's keys.")
    return bundle


def _require_same_scheme(keyring: Keyring, settings: Settings) -> None:
    options = keyring.options
    asked = settings.scheme_options.items()
    if settings.scheme not in (None, keyring.scheme.name) or not asked <= options.items():
        described = " ".join([keyring.scheme.name, *(f"{k}={v}" for k, v in options.items())])
        raise InputError(
            f"This collection's scheme is {described}, and cannot be changed. Leave out --scheme, "
            "--tau and --eta, or start another collection in another folder."
        )
