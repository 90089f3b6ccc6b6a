"""What earlier releases stored still opens, and what later ones store is refused by name."""

import json
import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace

import pytest

from p3_client import AccessError, P3Error
from p3_client.admin import users
from p3_common.identity.credentials import Profile
from p3_owner import provisioning
from p3_owner.upkeep.key_backup import Backup
from tests.common.formats.freeze import CENTURY, FROZEN, NOTE, PASSPHRASE, VISITS
from tests.site import Site
from tests.stack import found, found_both_ways, wait_for

STORES = ["v2-hardened", "v2-paper", "v1-hardened", "v1-paper"]


@pytest.fixture
def thaw(tmp_path):
    site = Site(tmp_path / "home", trash_days=CENTURY)

    def copy(name):
        shutil.copytree(FROZEN / name, site.home)
        return site

    yield copy
    site.close()


@pytest.mark.parametrize("recovered", [False, True], ids=["as stored", "from its backup"])
@pytest.mark.parametrize("name", STORES)
def test_a_frozen_store_opens_whole(thaw, name, recovered):
    site = thaw(name)
    if recovered:
        shutil.rmtree(site.home / "owner")
        source = Backup.read(site.home / "backup.json", PASSPHRASE)
        provisioning.recover(site.owner_settings, source, None)
    client = site.start().client()
    assert site.status().scheme == name.partition("-")[2]
    assert list(client.names())[:3] == ["note.txt", "visits.csv#1", "visits.csv#2"]
    assert site.status().documents == 3 + name.startswith("v2")
    wait_for(lambda: site.owner.upgrade.done is None)
    assert found(client, "heart attack") == found(client, "heart * fievre 38.5") == ["note.txt"]
    assert found_both_ways(client, "heart attack", words=True) == ["note.txt", "visits.csv#2"]
    assert (client.get("note.txt"), client.get("visits.csv")) == (NOTE, VISITS)
    assert site.upkeep("Check", full=True) == []
    assert recovered or "revoke-user" in [e.action for e in users.audit(site.session(), "", 0)]

    revoked = site.home / "revoked.json"
    revoked.write_bytes(replace(Profile.read(revoked), owner=site.owner.address).encode())
    with pytest.raises(AccessError, match="revoked"):
        site.client(revoked).search("heart")
    if name.startswith("v2"):
        assert client.restore("removed.txt").restored == client.remove("removed.txt") == 1
        assert client.get("ward/log") == b"pulse 80\n" and found_both_ways(client, "puls*") != []
        assert [user.folders for user in client.users()] == [(), ("ward",)]
    client.add("later.txt", b"another heart attack")
    site.upkeep("Compact")
    assert found(client, "heart attack") == ["later.txt", "note.txt"]


@pytest.mark.parametrize(
    ("what", "pattern"),
    [
        ("segment", "cloud/store/segments/*"),
        ("manifest", "cloud/store/manifests/*"),
        ("cloud bundle", "cloud/cloud.bundle"),
        ("key file", "owner/keys.json"),
        ("catalog", "owner/catalog.db"),
        ("audit log", "owner/audit.db"),
        ("profile", "admin.profile"),
    ],
)
def test_an_unknown_version_is_refused_by_name(thaw, what, pattern):
    site = thaw(STORES[0])
    (path,) = site.home.glob(pattern)
    data = path.read_bytes()
    if path.suffix == ".db":
        with closing(sqlite3.connect(path)) as database:
            database.execute("PRAGMA user_version = 99")
    elif data.startswith(b"{"):
        path.write_text(json.dumps(json.loads(data) | {"version": 99}))
    else:
        path.write_bytes(data[:4] + b"\0\x63" + data[6:])
    with pytest.raises(P3Error, match=f"The {what} has format version 99"):
        found_both_ways(site.start().client(), "heart")
