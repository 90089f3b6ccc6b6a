"""Backups of the data, taken while the services run."""

import itertools
import shutil
import threading

import pytest

from p3_client import InputError, IntegrityError
from p3_owner.storage.cloud import Cloud
from tests.stack import wait_for


def restore(site, folder, keys):
    site.stop()
    shutil.rmtree(site.store)
    shutil.copytree(folder, site.store)
    return site.recover(keys, data_backup=folder).client()


def test_a_backup_under_a_running_writer_is_one_state(make_site, tmp_path, monkeypatch):
    site = make_site(merge_after=2)
    client, stop, rounds = site.client(), threading.Event(), []

    def write():
        for number in itertools.takewhile(lambda _: not stop.is_set(), itertools.count()):
            client.append("pair", [f"text {number} left", f"text {number} right"])
            rounds.append(number)

    read_span = Cloud.read_span

    def compact_first(self, *arguments):
        if arguments[1] == 0:  # Only a backup reads a segment from its start.
            monkeypatch.undo()
            site.upkeep("Compact")
        return read_span(self, *arguments)

    client.add("removed", b"text")
    client.remove("removed")
    writer = threading.Thread(target=write)
    writer.start()
    try:
        wait_for(lambda: len(rounds) > 3)
        before = len(rounds)
        monkeypatch.setattr(Cloud, "read_span", compact_first)
        client.backup(tmp_path / "backup")
    finally:
        stop.set()
        writer.join()
    client = restore(site, tmp_path / "backup", site.export_keys())
    lines = client.get("pair").decode().splitlines()
    assert before <= len(lines) // 2 <= len(rounds)
    assert lines == [
        f"text {n} {side}" for n in range(len(lines) // 2) for side in ("left", "right")
    ]
    assert len(list(client.search("text"))) == len(lines)
    assert [each.name for each in client.trash()] == ["removed"]
    assert site.upkeep("Check", full=True) == []


def test_only_what_is_new_or_rotten_is_copied(site, client, tmp_path):
    folder = tmp_path / "backup"
    client.add("a", b"confidential text")
    client.add("b", b"text")
    assert [client.backup(folder).copied_segments for _ in range(2)] == [2, 0]
    rotten = min(folder.glob("segments/*"))
    rotten.write_bytes(rotten.read_bytes()[:-1] + b"?!")
    client.add("confidential", b"text")
    assert client.backup(folder).copied_segments == 2
    site.upkeep("Compact")
    assert client.backup(folder).copied_segments == 1
    assert {path.name for path in folder.glob("segments/*")} == site.segment_files()
    assert not any(b"confidential" in p.read_bytes() for p in folder.rglob("*") if p.is_file())


def test_the_audit_log_comes_back_once_however_often_it_is_restored(site, client, tmp_path):
    folder, keys = tmp_path / "backup", site.export_keys()
    for name in "ab":
        client.add(name, b"text")
        client.backup(folder)
        client = restore(site, folder, keys)
    assert [entry.detail for entry in client.audit() if entry.action == "add"] == ["a", "b"]
    assert site.upkeep("Check") == []
    min(folder.glob("audit/*")).unlink()
    entries = restore(site, folder, keys).audit()
    assert [e.detail for e in entries if e.action == "gap"] == ["piece 1 of the backup is lost"]


def test_a_good_backup_is_never_spoilt(make_site, site, client, tmp_path):
    folder = tmp_path / "backup"
    client.add("a", b"text")
    client.backup(folder)
    saved = {path: path.read_bytes() for path in folder.glob("[ms]*/*")}
    client.add("b", b"text")
    (new,) = (p for p in site.store.glob("segments/*") if folder / "segments" / p.name not in saved)
    new.write_bytes(bytes(new.stat().st_size))
    with pytest.raises(IntegrityError, match="keeps its earlier state"):
        client.backup(folder)
    other = make_site()
    with pytest.raises(InputError, match="another collection"):
        other.client().backup(folder)
    with pytest.raises(InputError, match="do not open the backup"):
        other.recover(other.export_keys(), data_backup=folder)
    with pytest.raises(InputError, match="other things"):
        client.backup(tmp_path)

    keys = site.export_keys()
    site.stop()
    shutil.rmtree(site.store)
    with pytest.raises(InputError, match="does not follow"):
        site.recover(keys, accept_rollback=True).client().backup(folder)
    assert {path: path.read_bytes() for path in folder.glob("[ms]*/*")} == saved
