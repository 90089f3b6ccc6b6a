"""A backup that rots, one that keeps several states, and one that is overdue."""

import time

import pytest


def rot(folder, kind):
    path = min((folder / kind).iterdir())
    good = path.read_bytes()
    path.write_bytes(good[:-1] + bytes([good[-1] ^ 1]))
    return f"{kind}/{path.name}"


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("kind", ["segments", "manifests", "audit"])
def test_a_rotted_file_is_reported_when_it_is_replaced(client, tmp_path, kind):
    client.add("a", b"text")
    client.backup(folder := tmp_path / "backup")
    name = rot(folder, kind)
    assert any(name in each and "replaced" in each for each in client.backup(folder).warnings)
    assert not client.backup(folder, check=True).warnings


def test_states_are_kept_and_checked(site, client, tmp_path):
    folder = tmp_path / "backup"
    for version, keep in enumerate([2, None, None]):
        client.add("a", b"text %d" % version)
        site.upkeep("Compact")
        client.backup(folder, keep=keep)
    report = client.backup(folder, check=True)
    assert (report.states, report.segments, report.damaged) == (2, 2, [])
    name, before = rot(folder, "segments"), contents(folder)
    assert client.backup(folder, check=True).damaged == [name]
    assert contents(folder) == before


def test_an_overdue_backup_is_a_warning(site, client, tmp_path):
    def overdue():
        return any("overdue" in warning for warning in site.status().warnings)

    client.add("a", b"text")
    assert not overdue() and not site.status().HasField("last_backup")
    for fact in ("first_start", "last_backup"):
        site.owner.catalog.set_fact(fact, time.time() - 8 * 86400)
        assert overdue()
        client.backup(tmp_path / "backup")
        assert not overdue() and site.status().last_backup
