"""The audit log shows when it was altered, cut or trimmed."""

import sqlite3
import time
from contextlib import closing

import pytest

from p3_owner.access.audit import Audit
from p3_owner.access.audit import backup as audit_backup
from p3_owner.access.audit import chain as audit_chain
from p3_owner.storage.catalog import Catalog

KEY = bytes(32)
TAMPERING = {
    "UPDATE entries SET user = 'other' WHERE number = 3": "entry 3 was altered",
    "UPDATE entries SET time = time - 1 WHERE number = 3": "entry 3 was altered",
    "UPDATE entries SET action = 'list' WHERE number = 3": "entry 3 was altered",
    "UPDATE entries SET detail = NULL WHERE number = 5": "entry 5 was altered",
    "DELETE FROM entries WHERE number = 3": "entry 3 was removed",
    "DELETE FROM entries WHERE number < 3": "entries 1 to 2 were removed",
    "DELETE FROM entries WHERE number > 3": "entries 4 to 5 were removed",
    "DELETE FROM entries": "entries 1 to 5 were removed",
}


@pytest.fixture
def opened(tmp_path):
    with closing(Catalog(tmp_path).database) as catalog:
        yield lambda: closing(Audit(tmp_path, KEY, catalog))


def tamper(folder, statement):
    with closing(sqlite3.connect(folder / "audit.db")) as database, database:
        database.execute(statement)


@pytest.mark.parametrize("statement", TAMPERING)
def test_a_change_shows_and_stays_visible(opened, tmp_path, statement):
    with opened() as audit:
        audit.record_all(("nurse", "read", f"note {n}") for n in range(5))
        assert audit_chain.breaks(audit) == ([], [])
    tamper(tmp_path, statement)
    for _ in range(2):
        with opened() as audit:
            assert audit_chain.breaks(audit) == ([TAMPERING[statement]], [])
            audit.record("nurse", "search")


def test_another_log_under_the_same_key_shows(opened, tmp_path):
    (other := tmp_path / "other").mkdir()
    with closing(Catalog(other).database) as catalog, closing(Audit(other, KEY, catalog)) as audit:
        audit.record_all([("nurse", "list", "")] * 3)
    with opened() as audit:
        audit.record_all([("nurse", "read", "note")] * 2)
    (other / "audit.db").replace(tmp_path / "audit.db")
    with opened() as audit:
        audit.record("admin", "check")
        assert audit_chain.breaks(audit)[0] == ["the entries before 4 were replaced"]


def test_trimming_is_no_break_and_hides_none(opened, tmp_path):
    with opened() as audit:
        ages = (40, 35, 20, 1)
        audit.extend((time.time() - days * 86400, "nurse", "read", str(days), b"") for days in ages)
        audit.trim(30)
        assert [entry.detail for entry in audit.entries()] == ["20", "1", "entries before 3"]
        assert audit_chain.breaks(audit) == ([], [])
    tamper(tmp_path, "DELETE FROM entries WHERE number = 3")
    with opened() as audit:
        assert audit_chain.breaks(audit)[0] == ["entries 1 to 3 were removed"]


def test_trimming_can_empty_the_log_and_leaves_a_young_one_alone(opened):
    with opened() as audit:
        audit.extend([(time.time() - 40 * 86400, "nurse", "read", "note", b"")] * 2)
        for _ in range(2):
            audit.trim(30)
            assert [entry.detail for entry in audit.entries()] == ["entries before 3"]
        assert audit_chain.breaks(audit) == ([], [])


@pytest.mark.parametrize(("chained", "users"), [([], ["earlier"]), (["nurse"], ["nurse"])])
def test_entries_without_a_mac_are_taken_in_only_before_there_is_a_chain(
    opened, tmp_path, chained, users
):
    with opened() as audit:
        audit.record_all((user, "search", "") for user in chained)
    tamper(tmp_path, "CREATE TABLE unchained AS SELECT 1.0, 'earlier', 'read', 'note'")
    with opened() as audit:
        assert [entry.user for entry in audit.entries()] == users
        assert audit_chain.breaks(audit) == ([], [])


def test_a_backup_goes_on_from_its_last_entry(opened):
    with opened() as audit:
        audit.record_all([("nurse", "read", "note")] * 3)
        ((_, position),) = audit_backup.pieces(audit, KEY, "")
        assert list(audit_backup.pieces(audit, KEY, position)) == []
        audit.record("nurse", "search")
        assert len(list(audit_backup.pieces(audit, KEY, position))) == 1


def test_check_reports_a_break_until_it_is_on_record(site, client):
    client.add_many([("v.csv", b"id,note\n1,text\n"), ("v.csv2", b"text")])
    site.client(site.add_user("nurse", "reader")).get("v.csv#1")
    about = [(entry.user, entry.action) for entry in client.audit(document="v.csv")]
    assert about == [("admin", "add"), ("nurse", "read")]
    assert not list(client.audit(until="2020")) and list(client.audit(since="2020"))
    tamper(site.owner_settings.owner_data, "DELETE FROM entries WHERE user = 'nurse'")
    assert "was removed" in site.upkeep("Check")[0]
    assert site.upkeep("Check", repair=True) == [] == site.upkeep("Check")
    assert [entry.user for entry in client.audit() if entry.action == "gap"] == ["admin"]
