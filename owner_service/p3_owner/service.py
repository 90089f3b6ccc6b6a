"""Puts the owner together."""

import logging
import time
from contextlib import ExitStack, closing, suppress
from functools import partial
from sqlite3 import Error as DatabaseError

from p3_common.errors import IntegrityError, P3Error
from p3_common.identity.credentials import Profile, Role, reachable, split_address
from p3_common.process import logs
from p3_common.process.metrics import Metrics
from p3_common.rpc.callers import Caller
from p3_common.rpc.guard import HEALTH, Guard
from p3_common.rpc.quotas import Quotas
from p3_common.rpc.server import MAX_CALLS, Server
from p3_common.rpc.status import UnreachableError, kind_of
from p3_common.system import files
from p3_common.wire.owner_pb2_grpc import add_OwnerServicer_to_server
from p3_owner import provisioning
from p3_owner.access.audit import Audit
from p3_owner.access.rules import RULES
from p3_owner.access.signin import sessions
from p3_owner.access.signin.gate import Gate
from p3_owner.access.users import Users
from p3_owner.building.builder import Builder
from p3_owner.cluster import choice
from p3_owner.collection.snapshots.signing import ForeignManifestError
from p3_owner.collection.store import Collection
from p3_owner.intake.options import Intake
from p3_owner.intake.parsing.parsers import Parsers
from p3_owner.intake.publishing import Publisher
from p3_owner.intake.stored_fields import FieldReader
from p3_owner.intake.writer import Writer
from p3_owner.keys.keyring import KeyFile
from p3_owner.parts import Parts
from p3_owner.servicer import OwnerServicer
from p3_owner.settings import Settings
from p3_owner.storage.catalog import Catalog
from p3_owner.storage.cloud import Cloud
from p3_owner.upkeep import key_backup
from p3_owner.upkeep.background import Background
from p3_owner.upkeep.certificates import Certificates
from p3_owner.upkeep.merging import Merger
from p3_owner.upkeep.upgrade import Upgrade
from p3_owner.upkeep.word_indexes import WordIndexes

_RECOVERY_WAIT_SECONDS = 30.0
_PROBE_DAYS = 50 * 365


class OwnerService:
    """Serves from its construction until `close`."""

    def __init__(self, settings: Settings, passphrase: str | None = None) -> None:
        self._settings = settings.with_port_chosen()
        with ExitStack() as stack:
            self._open(stack, passphrase)
            self._provision()
            self._serve(stack)
            self._parts = stack.pop_all()

    def close(self) -> None:
        self._parts.close()

    def _open(self, stack: ExitStack, passphrase: str | None) -> None:
        settings, folder = self._settings, self._settings.owner_data
        stack.enter_context(files.lock_folder(folder, "owner"))
        lost_catalog = (folder / KeyFile.NAME).exists() and not (folder / Catalog.NAME).exists()
        self.keys = keys = provisioning.open_keys(settings, passphrase)
        self.catalog = catalog = Catalog(folder)
        stack.callback(catalog.database.close)
        if lost_catalog:
            catalog.set_fact("floor", 0)  # It is rebuilt as in a recovery.
        self.audit = stack.enter_context(
            closing(Audit(folder, keys.keyring.audit_key, catalog.database))
        )
        host, _ = split_address(settings.owner_for_users)
        self._certificates = Certificates(keys.keyring.authority, settings.service_days, [host])
        self.cloud = stack.enter_context(
            closing(Cloud(settings.cloud, self._certificates.identity))
        )
        self.users = Users(catalog.database)
        self.gate = Gate(keys.keyring, catalog, self.users, self.audit, settings)
        self.collection = Collection(folder, keys, catalog, self.users, self.cloud)

    def _provision(self) -> None:
        settings, collection = self._settings, self.collection
        keyring = self.keys.keyring
        if settings.write_bundle:
            provisioning.keep_bundle(keyring, settings, settings.write_bundle)
        # Until the cloud has told of later revocations, no one may be served.
        give_up = time.monotonic() + _RECOVERY_WAIT_SECONDS
        while provisioning.awaits_recovery(self.catalog):
            try:
                collection.sync()
            except UnreachableError:
                if time.monotonic() > give_up:
                    raise
        if settings.write_profile:
            provisioning.keep_profile(keyring, self.users, settings, settings.write_profile)
        if path := settings.write_office_profile:
            provisioning.keep_profile(keyring, self.users, settings, path, Role.OFFICE)
        if not settings.probe_profile.exists():
            identity = keyring.authority.service_identity(Role.PROBE, _PROBE_DAYS)
            probe = Profile(
                Role.PROBE, Role.PROBE, 0, reachable(settings.owner_listen), (), identity
            )
            files.write_private(settings.probe_profile, probe.encode())
        if keyring.scheme.warning:
            logs.event(keyring.scheme.warning, logging.WARNING)
        if key_backup.is_due(keyring, self.catalog):
            logs.event(key_backup.REMINDER, logging.WARNING)

    def _serve(self, stack: ExitStack) -> None:
        settings, collection = self._settings, self.collection
        shared = settings, self.keys, self.catalog, self.users, self.audit, self.cloud, collection
        parts = Parts(*shared)
        indexer = stack.enter_context(choice.chosen_indexer(settings))
        builder = Builder(parts, indexer)
        stack.callback(builder.worker.close)
        self.merger = Merger(parts, builder)
        stack.callback(self.merger.worker.close)
        publisher = Publisher(collection, self.audit, keeps_trash=settings.trash_days > 0)
        self.writer = writer = stack.enter_context(closing(Writer(publisher, builder)))
        parsers = stack.enter_context(closing(Parsers(settings.parser_memory)))
        self.upgrade = upgrade = Upgrade(collection, self.merger)
        intake = Intake(*shared, writer, parsers)
        self.word_indexes = WordIndexes(parts, self.merger.worker, partial(FieldReader, intake))
        servicer = OwnerServicer(intake, self.merger, upgrade, self.gate)
        metrics = Metrics()
        metrics.watch_collection(lambda: collection.last_written)
        if settings.owner_metrics:
            metrics.serve(settings.owner_metrics)
        quotas = Quotas(settings.requests_per_second, settings.requests_at_once, MAX_CALLS)
        server = Server(
            settings.owner_listen,
            self._certificates.identity,
            Guard(RULES, quotas, metrics, self._verify, self._refused, self.gate.sessions.person),
            "p3.v1.Owner",
            partial(add_OwnerServicer_to_server, servicer),
        )
        server.set_ready(upgrade.done is None)
        upkeep = parts, self.merger, upgrade, self._certificates, self.word_indexes
        stack.enter_context(closing(Background(*upkeep, server.set_ready)))
        server.start()
        stack.callback(server.stop)
        self.address = server.address

    def _verify(self, caller: Caller, method: str) -> Caller:
        """Its folder may be an old snapshot, which does not know who was revoked since."""
        collection = self.collection
        if not collection.has_caught_up and method != HEALTH:
            try:
                collection.sync()
            except IntegrityError as error:
                # A check is how an admin gets out of this, unless a later owner has been at work.
                is_later = self.cloud.latest_manifest()[0] > collection.last_written.number
                if method != "Check" or (is_later and isinstance(error, ForeignManifestError)):
                    raise
        self.users.verify(caller := self.users.current(caller))
        sessions.require_allowed(caller, method)
        return caller

    def _refused(self, caller: Caller, method: str, error: P3Error) -> None:
        if method in RULES and Role.OFFICE in caller.roles & RULES[method].roles:
            return  # A visitor's failure is not the server's. The gate records it.
        with suppress(DatabaseError):  # The refusal stands, whether or not it can be recorded.
            self.audit.refused(caller.name, f"{method} ({kind_of(error)})")
