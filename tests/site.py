"""An owner and a cloud in the test's own process, where faults can be put into them.

They still talk gRPC over mutual TLS on loopback. Background merges are off unless asked for.
"""

import atexit
import shutil
from dataclasses import replace
from functools import cache
from types import SimpleNamespace
from unittest.mock import patch

from p3_client import Client
from p3_client.admin import users
from p3_client.connection.session import Session
from p3_client.documents import calls
from p3_cloud.service import CloudService
from p3_cloud.settings import Settings as CloudSettings
from p3_common.identity.credentials import Profile
from p3_common.system import files
from p3_common.wire import owner_pb2
from p3_owner import provisioning
from p3_owner.collection.versions.rows import About
from p3_owner.intake.parsing.parsers import Parsers
from p3_owner.service import OwnerService
from p3_owner.settings import Settings as OwnerSettings
from p3_owner.upkeep.key_backup import Backup

PAPER = {"scheme": "paper", "tau": "128", "eta": "4"}


@cache
def _lasting_parsers(memory):
    """Starting parser processes takes longer than most tests, so the owners share theirs."""
    parsers = Parsers(memory)
    atexit.register(parsers.close)
    return SimpleNamespace(parse=lambda *job: parsers.parse(*job), close=lambda: None)


class Site:
    """`settings` go to whichever service has a setting of that name."""

    def __init__(self, home, **settings):
        def those_of(kind):
            return {k: v for k, v in settings.items() if k in kind.__dataclass_fields__}

        assert settings.keys() <= {*those_of(OwnerSettings), *those_of(CloudSettings)}
        self.home = home
        self.profile = home / "admin.profile"
        self.store = home / "cloud" / "store"
        self.cloud_settings = CloudSettings(
            **{"cloud_data": home / "cloud", "cloud_listen": "127.0.0.1:0"}
            | those_of(CloudSettings)
        )
        self.owner_settings = OwnerSettings(
            owner_data=home / "owner",
            owner_listen="127.0.0.1:0",
            write_bundle=self.cloud_settings.bundle_path,
            write_profile=self.profile,
            **{"merge_after": 0} | those_of(OwnerSettings),
        )
        self.owner = self.cloud = None
        self._sessions = []

    def start(self):
        """Start whichever service is not running, at the address that it had."""
        settings = self.owner_settings
        if not settings.write_bundle.exists():
            files.make_private_folder(settings.owner_data)
            keyring = provisioning.open_keys(settings, None).keyring
            provisioning.keep_bundle(keyring, settings, settings.write_bundle)
        if not self.cloud:
            self.cloud = CloudService(self.cloud_settings)
            self.cloud_settings = replace(self.cloud_settings, cloud_listen=self.cloud.address)
        return self.start_owner()

    def start_owner(self):
        settings = self.owner_settings
        if not self.owner:
            cloud = (self.cloud_settings.cloud_listen,)
            with patch("p3_owner.service.Parsers", _lasting_parsers):
                self.owner = OwnerService(replace(settings, cloud=cloud))
            self.owner_settings = replace(settings, owner_listen=self.owner.address)
            profile = replace(Profile.read(self.profile), owner=self.owner.address)
            self.profile.write_bytes(profile.encode())
        return self

    def stop(self, *services):
        for name in services or ("owner", "cloud"):
            if service := getattr(self, name):
                setattr(self, name, None)
                service.close()

    def close(self):
        for session in self._sessions:
            session.close()
        self.stop()

    def session(self, profile=None):
        self._sessions.append(Session(profile or self.profile))
        return self._sessions[-1]

    def client(self, profile=None):
        return Client(self.session(profile))

    def add_user(self, name, roles, *folders):
        """Gives the path of the new profile."""
        profile = replace(users.add(self.session(), name, roles, folders), owner=self.owner.address)
        path = self.home / f"{name}-{len(self._sessions)}.profile"
        path.write_bytes(profile.encode())
        return path

    def export_keys(self):
        """Gives the path of a new key backup."""
        request = owner_pb2.ExportKeysRequest()
        exported = self.session().ask(lambda owner: owner.ExportKeys(request, timeout=60))
        path = self.home / f"keys-{len(self._sessions)}.json"
        path.write_bytes(exported.backup)
        return path

    def recover(self, key_backup, **options):
        """Lose the owner's folder, and start again from a backup of its keys."""
        self.stop()
        shutil.rmtree(self.owner_settings.owner_data, ignore_errors=True)
        provisioning.recover(self.owner_settings, Backup.read(key_backup, None), None, **options)
        return self.start()

    def restart(self, **owner_settings):
        self.stop("owner")
        self.owner_settings = replace(self.owner_settings, **owner_settings)
        return self.start()

    def collect(self):
        """Delete now whatever the owner would delete in time."""
        self.owner.collection.collector.erase()

    def row(self, name):
        """Where a live document lies."""
        snapshot = self.owner.collection.snapshot()
        return snapshot.rows([snapshot.versions.find(name)])[0]

    def rows_in(self, segment):
        """By number, those that are live or in the trash."""
        snapshot = self.owner.collection.snapshot()
        kept = snapshot.kept_in(segment).items()
        return {n: snapshot.segments[segment].row(About.of(values), n) for n, values in kept}

    def segment_files(self):
        return {path.name for path in self.store.glob("segments/*")}

    def status(self):
        return calls.status(self.session())

    def upkeep(self, method, **fields):
        """Run Compact, Rotate or Check, and give the problems that it reports."""
        request = getattr(owner_pb2, f"{method}Request")(**fields)
        steps = self.session().stream(lambda owner: getattr(owner, method)(request, timeout=200))
        return [problem for step in steps for problem in step.problems]
