"""Whatever the owner cannot prove that it gave up is kept, reported, and can be adopted."""

import os
import shutil
import time
from dataclasses import replace

import pytest

from p3_client import AccessError, IntegrityError, NotFoundError, P3Error, UnavailableError
from p3_client.admin import users
from p3_common.identity.credentials import Bundle, Role
from p3_owner import provisioning
from p3_owner.collection.progress import Progress
from p3_owner.keys import authority
from p3_owner.storage.cloud import Cloud
from tests.stack import Stack, found, found_both_ways, wait_for

NOTES = {name: f"heart attack {name}".encode() for name in ("one", "two", "three")}


def add_each(client):
    for name, content in NOTES.items():
        client.add(name, content)


def everything(client):
    searched = {hit.name: hit.read() for hit in client.search("heart attack")}
    assert list(client.names()) == sorted(searched)
    return searched


def assert_reported_and_adopted(site, count):
    stored = site.segment_files()
    site.collect()
    assert site.segment_files() == stored
    assert any(f"collection lacks: {count}." in warning for warning in site.status().warnings)
    assert ["--repair" in problem for problem in site.upkeep("Check")] == [True] * count
    with pytest.raises(IntegrityError, match="no key would open"):
        site.upkeep("Rotate")
    assert site.upkeep("Check", repair=True) == [] == site.upkeep("Check", full=True)
    site.collect()
    assert len(site.segment_files()) == site.status().segments


def test_a_recovery_from_an_older_manifest_keeps_the_newer_segments(site, client):
    keys = site.export_keys()
    add_each(client)
    site.stop()
    for lost in sorted(site.store.glob("manifests/*"))[-2:]:
        lost.unlink()
    site.recover(keys)
    assert_reported_and_adopted(site, 2)
    assert everything(client) == NOTES


@pytest.mark.parametrize("knows_names", [True, False])
def test_a_restored_document_comes_back_from_the_copy_that_it_left(site, client, knows_names):
    keys = site.export_keys()
    client.add_many(NOTES.items())
    client.remove("two")
    earlier = site.segment_files()
    client.restore("two")
    (lost,) = site.segment_files() - earlier
    (site.store / "segments" / lost).unlink()
    if knows_names:
        assert site.upkeep("Check", repair=True) == []
    else:
        site.recover(keys, accept_damage=True)
        site.upkeep("Check", repair=True)
        client.restore("two")
    assert client.get("two") == NOTES["two"]


def test_segments_and_keys_are_enough(site, client):
    add_each(client)
    client.add_many([("two", b"heart attack again"), ("v.csv", b"id,note\n1,a\n2,b\n")])
    client.add("v.csv", b"id,note\n1,a\n2,c\n")
    site.stop()
    shutil.rmtree(site.store / "manifests")
    (site.owner_settings.owner_data / "catalog.db").unlink()
    before = site.segment_files()
    client = site.start().client()
    assert_reported_and_adopted(site, len(before))
    assert client.get("v.csv") == b"id,note\n1,a\n2,c\n" and client.remove("v.csv") == 2
    assert everything(client) == NOTES | {"two": b"heart attack again"}
    client.restore("two")
    assert everything(client) == NOTES


def test_a_recovery_with_no_manifest_goes_on_only_when_told(site, client):
    add_each(client)
    keys = site.export_keys()
    site.stop()
    shutil.rmtree(site.store / "manifests")
    with pytest.raises(IntegrityError, match="--accept-rollback"):
        site.recover(keys)
    site.recover(keys, accept_rollback=True)
    assert_reported_and_adopted(site, 3)
    assert everything(client) == NOTES


def test_an_abandoned_history_is_not_taken_for_a_later_one(site, client, tmp_path):
    client.add("common", b"heart attack")
    shutil.copytree(site.store, tmp_path / "older")
    add_each(client)
    keys = site.export_keys()
    site.stop()
    site.store.rename(tmp_path / "abandoned")
    (tmp_path / "older").rename(site.store)
    site.recover(keys, accept_rollback=True)
    client.add("acknowledged", b"heart attack")
    later_keys = site.export_keys()

    site.stop()
    site.store.rename(tmp_path / "current")
    (tmp_path / "abandoned").rename(site.store)
    site.start()
    with pytest.raises(IntegrityError, match="another history"):
        found(client, "heart attack")
    assert "Segments missing: 1" in site.upkeep("Check", repair=True)[0]
    shutil.copytree(tmp_path / "current" / "segments", site.store / "segments", dirs_exist_ok=True)
    shutil.copytree(site.store, tmp_path / "both")
    assert site.upkeep("Check", repair=True) == []
    assert found(client, "heart attack") == sorted(["acknowledged", "common", *NOTES])

    site.stop()
    shutil.rmtree(site.store)
    (tmp_path / "both").rename(site.store)
    with pytest.raises(IntegrityError, match="another history"):
        site.recover(later_keys)


@pytest.mark.parametrize("first", ["get", "rm", "rotate", "check"])
def test_a_segment_that_is_put_back_after_accepted_damage_is_whole_again(site, client, first):
    client.add_many(NOTES.items())
    keys = site.export_keys()
    (path,) = site.store.glob("segments/*")
    intact = path.read_bytes()
    path.unlink()
    site.recover(keys, accept_damage=True)
    client.add("two", b"heart attack anew")
    path.write_bytes(intact)
    if first == "get":
        assert client.get("one") == NOTES["one"]
    elif first == "rm":
        with pytest.raises(NotFoundError):
            client.remove(f"lost+found/{path.name}")
    else:
        assert site.upkeep(first.title()) == []
    assert everything(client) == NOTES | {"two": b"heart attack anew"}
    assert [each.name for each in client.trash()] == ["two"]


def test_a_missing_segment_is_made_good_from_those_that_it_replaced(site, client):
    add_each(client)
    old = {path: path.read_bytes() for path in site.store.glob("segments/*")}
    site.upkeep("Compact")
    (merged,) = site.store.glob("segments/*")
    merged.unlink()
    for path, data in old.items():
        path.write_bytes(data)
    with pytest.raises(IntegrityError, match="missing"):
        site.collect()
    assert any("missing from the cloud" in warning for warning in site.status().warnings)
    assert site.upkeep("Check", repair=True) == []
    assert everything(client) == NOTES


def test_what_a_merge_replaced_is_kept_while_its_result_is_cut_short(site, client):
    add_each(client)
    assert site.owner.merger.merge_once(3, Progress())
    (merged,) = site.owner.collection.snapshot().manifest.segments
    site.stop()
    os.truncate(site.store / "segments" / merged.id.hex(), 100)
    with pytest.raises(IntegrityError, match="damaged"):
        site.start().collect()
    assert site.upkeep("Check", repair=True) == [] and everything(client) == NOTES


def test_an_add_during_an_adoption_wins(site, client, monkeypatch):
    keys = site.export_keys()
    client.add("one", b"old text")
    site.stop()
    max(site.store.glob("manifests/*")).unlink()
    site.recover(keys)
    upload = Cloud.put_segment

    def add_first(*arguments):
        monkeypatch.undo()
        client.add("one", b"new text")
        return upload(*arguments)

    monkeypatch.setattr(Cloud, "put_segment", add_first)
    with pytest.raises(UnavailableError, match="Run it again"):
        site.upkeep("Check", repair=True)
    assert site.upkeep("Check", repair=True) == []
    assert client.get("one") == b"new text" and len(list(client.trash())) == 1


def test_the_wrong_keys_do_not_lock_out_the_right_ones(site, client, tmp_path):
    add_each(client)
    right = site.export_keys()
    shutil.copytree(site.store, tmp_path / "before")
    site.upkeep("Rotate")
    wrong = site.export_keys()
    site.stop()
    shutil.rmtree(site.store)
    (tmp_path / "before").rename(site.store)
    with pytest.raises(IntegrityError, match="before a rotation"):
        site.recover(wrong, accept_rollback=True)
    assert everything(site.recover(right).client()) == NOTES


def test_a_file_that_no_key_opens_is_kept_and_reported(site, client):
    client.add("a", b"text")
    (site.store / "segments" / ("ab" * 16)).write_bytes(b"not ours" * 100)
    (problem,) = site.upkeep("Check", repair=True)
    site.collect()
    assert "under another key" in problem and "ab" * 16 in site.segment_files()


def test_renewals_follow_a_bundle_that_was_written_again(site):
    settings, keyring = site.owner_settings, site.owner.keys.keyring
    settings.write_bundle.unlink()
    provisioning.keep_bundle(keyring, replace(settings, service_days=1), settings.write_bundle)
    site.restart(write_bundle=site.home / "elsewhere")
    wait_for(site.cloud_settings.renewed_certificate.exists, 5)
    site.stop("cloud")
    site.start()
    certificate = site.owner.cloud.describe().certificate
    assert authority.expiry(certificate) > time.time() + 300 * 86400


def test_a_stack_that_was_off_past_its_certificate_starts(site, client):
    client.add("a", b"text")
    keyring = site.owner.keys.keyring
    site.stop()
    expired = Bundle(keyring.authority.service_identity(Role.CLOUD, -1), keyring.grant_key.secret)
    site.cloud_settings.bundle_path.write_bytes(expired.encode())
    assert found_both_ways(site.start().client(), "text") == ["a"]


def test_status_warns_of_a_certificate_that_is_not_renewed(site, monkeypatch):
    assert not any("certificate" in warning for warning in site.status().warnings)
    monkeypatch.setattr(authority, "expiry", lambda certificate: int(time.time()) + 10 * 86400)
    assert any("certificate expires in 10 days" in warning for warning in site.status().warnings)


def test_only_a_backup_that_was_written_ends_the_reminder(site, tmp_path):
    def reminded():
        return any("no backup" in warning for warning in site.status().warnings)

    stack = Stack(site.home)
    # The check before the call passes, and the write after it fails.
    stack.p3("key", "export", "-o", tmp_path / ("long" * 100), status=2)
    assert reminded()
    stack.p3("key", "export", "-o", tmp_path / "keys")
    assert not reminded()
    site.stop()
    stack.p3_owner("bundle", "--host", "cloud.example.org", "--new-secret", "-o", tmp_path / "b")
    site.start()
    assert reminded()


def test_the_cloud_deletes_no_segment_that_a_commit_may_be_about_to_name(site, client):
    client.add("a", b"text")
    cloud, coming = site.owner.cloud, bytes(16)
    cloud.put_segment(coming, iter([b"uploaded by the other owner"]))
    with pytest.raises(P3Error, match="has not retired"):
        cloud.discard([coming], 0)
    assert coming.hex() in site.segment_files()


def test_an_owner_from_a_snapshot_serves_no_one_until_it_has_caught_up(site, tmp_path):
    former = site.client(site.add_user("former", "admin"))
    folder = site.owner_settings.owner_data
    site.stop("owner")
    shutil.copytree(folder, tmp_path / "snapshot")
    users.revoke(site.start().session(), "former")
    site.stop()
    shutil.rmtree(folder)
    (tmp_path / "snapshot").rename(folder)
    site.start_owner()
    with pytest.raises(P3Error, match="cloud"):
        former.users()
    site.start()
    with pytest.raises(AccessError, match="revoked"):
        former.users()
