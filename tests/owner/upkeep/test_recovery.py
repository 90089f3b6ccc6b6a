"""Backups, passphrases and a lost owner."""

import os
import shutil

import pytest

from p3_client import AccessError
from p3_common.formats import segment
from p3_common.formats.manifest import Manifest
from tests.stack import found

pytestmark = pytest.mark.slow


def lose_owner(stack):
    stack.down()
    shutil.rmtree(stack.home / "owner", ignore_errors=True)
    stack.profile.unlink(missing_ok=True)


def test_a_lost_owner_comes_back_with_later_documents_and_revocations(make_stack, tmp_path):
    stack = make_stack()
    assert "p3 key export" in stack.p3("up").err
    stack.p3("user", "add", "early", "--role", "reader", "-o", tmp_path / "early")
    stack.p3("key", "export", "-o", tmp_path / "backup")
    assert "backup" not in stack.p3("status").err
    assert (tmp_path / "backup").stat().st_mode & 0o777 == 0o600
    stack.p3("user", "add", "late", "--role", "reader", "-o", tmp_path / "late")
    stack.p3("user", "revoke", "early")
    visits = b"id,note\n1,heart attack\n2,cough\n"
    with stack.client() as client:
        client.add_many([("a", b"heart attack"), ("gone", b"heart attack"), ("v.csv", visits)])
        client.remove("gone")
    stack.down()
    assert "already holds" in stack.p3("up", "--recover", tmp_path / "backup", status=2).err

    lose_owner(stack)
    assert "--recover" in stack.p3("up", status=2).err
    stack.up("--recover", tmp_path / "backup")
    with stack.client(tmp_path / "late") as late, stack.client(tmp_path / "early") as early:
        assert found(late, "heart attack") == ["a", "v.csv#1"]
        assert late.get("v.csv") == visits
        with pytest.raises(AccessError, match="revoked"):
            early.search("heart attack")
    with stack.client() as client:
        assert client.add("v.csv", visits).unchanged == 2
    stack.p3("check", "--full")


def test_an_outdated_backup_or_cloud_is_refused(stack, tmp_path):
    stack.p3("add", "-", "--name", "a", stdin=b"text")
    stack.p3_owner("key", "export", "-o", tmp_path / "before")
    assert "p3 key export" in stack.p3("rotate").err
    assert "no backup" in stack.p3("status").err
    shutil.copytree(stack.store, tmp_path / "older")
    stack.p3("add", "-", "--name", "b", stdin=b"text")
    stack.p3("key", "export", "-o", tmp_path / "after")

    lose_owner(stack)
    assert "rotation" in stack.p3("up", "--recover", tmp_path / "before", status=2).err
    shutil.rmtree(stack.store)
    (tmp_path / "older").rename(stack.store)
    assert "rolled back" in stack.p3("up", "--recover", tmp_path / "after", status=2).err
    stack.p3_owner("recover", tmp_path / "after", "--accept-rollback")
    assert stack.up().p3("ls").out == "a\n"


def test_a_passphrase_guards_the_key_file_and_the_backup(make_stack, tmp_path):
    stack = make_stack()
    right, wrong = {"P3_PASSPHRASE": "correct horse"}, {"P3_PASSPHRASE": "wrong"}
    stack.p3("up", env=right)
    stack.p3("add", "-", "--name", "a", stdin=b"text")
    stack.p3("rotate")
    stack.p3("key", "export", "-o", tmp_path / "backup", env=right)
    for path in (tmp_path / "backup", stack.home / "owner" / "keys.json"):
        assert b"masters" not in path.read_bytes() and b"PRIVATE" not in path.read_bytes()
    stack.down()
    assert "P3_PASSPHRASE" in stack.p3("up", status=2).err
    assert "passphrase is wrong" in stack.p3("up", status=2, env=wrong).err

    lose_owner(stack)
    assert "is wrong" in stack.p3("up", "--recover", tmp_path / "backup", status=2, env=wrong).err
    stack.p3("up", "--recover", tmp_path / "backup", env=right)
    stack.down()
    stack.p3_owner("key", "protect", P3_NEW_PASSPHRASE="wrong", **right)
    stack.p3_owner("key", "protect", "--remove", **wrong)
    assert stack.up().p3("search", "-l", "text").out == "a\n"


def test_a_new_secret_voids_the_old_bundle(stack, tmp_path):
    stack.p3("add", "-", "--name", "a", stdin=b"text")
    flags = ("bundle", "--host", "cloud.example.org", "--new-secret", "-o", tmp_path / "bundle")
    assert "Another owner is using" in stack.p3_owner(*flags, status=2).stderr
    stack.kill("owner")
    stack.p3_owner(*flags)
    stack.up()
    assert "new bundle" in stack.p3("search", "text", status=2).err
    stack.kill("cloud")
    shutil.copy(tmp_path / "bundle", stack.home / "cloud" / "cloud.bundle")
    assert stack.up().p3("search", "-l", "text").out == "a\n"


def test_a_damaged_cloud_is_recovered_only_on_request(stack, tmp_path):
    stack.p3("add", "-", "--name", "a", stdin=b"some text")
    stack.p3("key", "export", "-o", tmp_path / "backup")
    lose_owner(stack)
    (path,) = (stack.store / "segments").iterdir()
    entry = Manifest.decode(max(stack.store.glob("manifests/*")).read_bytes()).segments[0]
    os.truncate(path, segment.table_range(entry)[0] + 1)
    assert "--recover" in stack.p3("up", "--accept-damage", status=2).err
    assert "--accept-damage" in stack.p3("up", "--recover", tmp_path / "backup", status=2).err
    assert "--repair" in stack.p3("up", "--recover", tmp_path / "backup", "--accept-damage").err
    stack.p3("check", "--repair")
    assert stack.p3("search", "-l", "some text").out == "a\n"
