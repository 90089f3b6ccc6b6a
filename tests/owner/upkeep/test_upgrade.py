"""Stores that release 980e8b3 wrote, with deletions, users and a rotation that is half done."""

import io
import os
import shutil
import subprocess
import sys
import tarfile
import threading
from dataclasses import replace
from pathlib import Path

import pytest

from p3_client import AccessError, IntegrityError, UnavailableError
from p3_client.documents import calls
from p3_common.formats import segment
from p3_common.identity.credentials import Profile, Role
from p3_common.rpc.peer import require_healthy
from p3_common.rpc.status import NotReadyError
from p3_common.wire.owner_pb2 import StatusResponse
from p3_owner.upkeep.merging import Merger
from tests.common.formats.freeze import FROZEN
from tests.site import Site
from tests.stack import Stack, found, found_both_ways, wait_for

NAMES = ["greek.txt", "letter.rtf", "replaced.txt", "visits.csv#7", "visits.csv#8", "ward/a.txt"]
MATCHES = ["visits.csv#7", "ward/a.txt"]


@pytest.fixture
def old(tmp_path, request):
    site = Site(tmp_path / "home")
    shutil.copytree(FROZEN / f"v1-{getattr(request, 'param', 'hardened')}-rotating", site.home)
    yield site
    site.close()


def upgraded(site):
    site.start()
    wait_for(lambda: site.owner.upgrade.done is None)
    return site.client()


def as_user(site, name):
    path = site.home / f"{name}.json"
    path.write_bytes(replace(Profile.read(path), owner=site.owner.address).encode())
    return site.client(path)


@pytest.mark.parametrize("old", ["hardened", "paper"], indirect=True)
def test_all_but_searches_is_served_meanwhile_and_a_stop_loses_nothing(old, monkeypatch):
    rebuild, started, stalled, gate = Merger._rebuild_group, [], [], threading.Event()

    def stall_third(self, *arguments):
        # An owner that is slow to stop tries again, and must get no further.
        if self in stalled or (len(started) == 2 and not stalled):
            stalled.append(self)
            gate.wait()
            raise OSError
        started.append(1)
        rebuild(self, *arguments)

    monkeypatch.setattr(Merger, "_rebuild_group", stall_third)
    client = old.start().client()
    try:
        wait_for(lambda: stalled)
        with pytest.raises(UnavailableError, match=r"upgrading the index, and is [1-9]\d%"):
            client.search("heart attack")
        with pytest.raises(NotReadyError):
            require_healthy(Role.OWNER, old.owner.address, Profile.read(old.profile).identity)
        assert list(client.names()) == NAMES and client.get("replaced.txt") == b"second draft"
        client.add("later.txt", b"heart attack")
        assert client.remove("ward/a.txt") == 1 and 0 < old.status().upgraded < 1
        brief = calls.status(old.session(), upgrade_only=True)
        assert brief == StatusResponse(upgraded=old.status().upgraded)
    finally:
        gate.set()
    old.stop()
    client = upgraded(old)
    assert len(started) == 4 and client.restore("ward/a.txt").restored == 1
    assert found(as_user(old, "nurse"), "heart attack") == ["later.txt", *MATCHES]
    with pytest.raises(AccessError, match="revoked"):
        as_user(old, "revoked").search("heart")
    assert old.upkeep("Check", full=True) == [] == old.upkeep("Rotate")
    assert len(old.segment_files()) == old.status().segments


def test_a_damaged_segment_is_reported_and_repaired(old):
    owner = old.start_owner().owner
    wait_for(lambda: owner.upgrade.done == 0)
    snapshot = owner.collection._leases.current  # The cloud is away.
    (row,) = snapshot.rows([snapshot.versions.find("greek.txt")])
    old.stop()
    path = old.store / "segments" / row.segment.hex()
    data = bytearray(path.read_bytes())
    data[row.offset] ^= 1
    path.write_bytes(data)
    client = upgraded(old)
    with pytest.raises(IntegrityError, match="--repair"):
        client.search("heart attack")
    assert any("cannot be upgraded" in warning for warning in old.status().warnings)
    assert old.upkeep("Check", repair=True)[1:] == ["Damaged document: greek.txt"]
    client.remove("greek.txt")
    assert old.upkeep("Check", repair=True) == [] and found(client, "heart attack") == MATCHES


def test_old_segments_are_adopted_without_any_manifest(old):
    shutil.rmtree(old.store / "manifests")
    client = old.recover(old.home / "backup.json", accept_rollback=True).client()
    assert old.upkeep("Check", repair=True) == []
    assert list(client.names()) == sorted([*NAMES, "gone.txt"])
    assert sorted([len(client.get("replaced.txt")), next(client.trash()).size]) == [11, 12]
    assert not any(
        path.read_bytes().startswith(segment.FORMAT.magic + b"\0\1") for path in live(old)
    )


def live(site):
    return [
        site.store / "segments" / e.id.hex()
        for e in site.owner.collection.snapshot().manifest.segments
    ]


def test_old_documents_gain_text_by_reindexing_and_dates_by_adding(old):
    client = upgraded(old)
    assert any("p3 reindex" in warning for warning in old.status().warnings)
    assert [entry.name for entry in client.entries(unsearchable=True)] == ["letter.rtf"]
    outcome = client.reindex()
    assert outcome.problems == [] and outcome.notices[-1].endswith("with new text: 1.")
    assert found(client, "chest pain") == ["letter.rtf"] and list(client.names()) == NAMES
    assert any(notice.startswith("visits.csv: left as it was") for notice in outcome.notices)
    assert found_both_ways(client, "καρδιά") == ["greek.txt"]
    assert not any("p3 reindex" in warning for warning in old.status().warnings)

    assert {entry.modified for entry in client.entries()} == {None}
    assert client.remove("ward", recursive=True, until="2999") == 0
    for name in ("ward/a.txt", "letter.rtf"):
        assert client.add(name, client.get(name)).unchanged == 1
        assert next(client.entries(name)).modified
    assert list(client.trash()) == []


def test_the_released_client_works_against_the_new_services(old, tmp_path):
    root = Path(__file__).parents[3]
    command = ["git", "-C", root, "archive", "980e8b3", "common/p3_common", "user_client"]
    if (
        not shutil.which("git")
        or (archive := subprocess.run(command, capture_output=True)).returncode
    ):
        pytest.skip("the release is not in this copy's history")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as source:
        source.extractall(tmp_path / "release", filter="data")
    paths = os.pathsep.join(str(tmp_path / "release" / p) for p in ("common", "user_client"))
    upgraded(old)
    program = """if True:
        import p3_client
        from p3_client import Client
        assert "release" in p3_client.__file__
        with Client.open() as client:
            assert client.add("new.txt", b"a heart attack").added == 1
            hits = sorted(client.search("heart attack"), key=lambda hit: hit.name)
            assert hits[0].snippets() == ["a heart attack"] and len(hits) == 3
            assert client.get("visits.csv").startswith(b"id,note")
            assert client.remove("new.txt") == 1 and len(list(client.names())) == 6
    """
    stack = Stack(old.home)
    stack.env["PYTHONPATH"] = paths
    subprocess.run([sys.executable, "-c", program], env=stack.env, check=True, cwd=tmp_path)
    stack.p3("user", "add", "new", "--role", "reader", "-o", old.home / "new.json", cwd=tmp_path)
    stack.p3("key", "export", "-o", tmp_path / "keys", cwd=tmp_path)
    assert "backup" not in stack.p3("status", cwd=tmp_path).err
    old.recover(tmp_path / "keys")
    assert found_both_ways(as_user(old, "new"), "draft") == ["replaced.txt"]
