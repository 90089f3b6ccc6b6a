"""Removed and replaced documents come back, through merges, rotation and recovery."""

import time
from datetime import date

import pytest

from p3_client import InputError, NotFoundError
from p3_owner.collection.clock import Clock
from p3_owner.collection.progress import Progress
from p3_owner.collection.store import Collection
from p3_owner.intake.removal import Removal
from tests.stack import found, found_both_ways

VISITS = b"id,note\n7,chest pain\n8,sore knee\n9,dry cough\n"


def trashed(client):
    return [(each.name, each.cause, each.user) for each in client.trash()]


def test_trashed_documents_are_never_found_listed_or_counted_and_come_back(site, client):
    client.add("ward/a", b"first text", modified=date(2020, 2, 2))
    client.add_many([("ward/b", b"other text"), ("ward2/c", b"text")])
    report = client.add("ward/a", b"second text")
    assert (report.added, report.replaced, report.replaced_files) == (1, 1, ["ward/a"])
    site.client(site.add_user("clerk", "writer")).remove("ward/b")
    expected = [("ward/a", "replaced", "admin"), ("ward/b", "removed", "clerk")]
    assert trashed(client) == expected
    assert found_both_ways(client, "text") == list(client.names()) == ["ward/a", "ward2/c"]
    assert (site.status().documents, site.status().trashed_documents) == (2, 2)

    while site.owner.merger.merge_once(2, Progress()):
        pass
    site.upkeep("Rotate")
    site.recover(site.export_keys())
    assert trashed(client) == expected and found_both_ways(client, "first") == []
    with pytest.raises(NotFoundError, match="does not hold absent"):
        client.restore("ward", "absent")
    done = client.restore("ward")
    assert (done.restored, done.displaced) == (2, 1)
    assert found(client, "first text") == ["ward/a"] and found_both_ways(client, "other") == [
        "ward/b"
    ]
    assert next(client.entries("ward/a")).modified.astimezone().date() == date(2020, 2, 2)
    assert trashed(client) == [("ward/a", "replaced", "admin")]
    assert site.upkeep("Check", full=True) == []


def test_any_version_can_be_chosen(client):
    for content in (b"one", b"two", b"three"):
        client.add("a", content)
    client.restore("a", version=next(client.trash()).version)
    assert client.get("a") == b"one" and len(trashed(client)) == 2


def test_a_record_file_comes_back_as_it_was(client):
    changed = b"id,note\n7,chest pain\n9,wet cough\n10,rash\n"
    client.add("v.csv", VISITS, id_field="id")
    client.add("v.csv", changed, id_field="id")
    for content, ids in ((VISITS, "7 8 9"), (changed, "10 7 9"), (VISITS, "7 8 9")):
        client.restore("v.csv")
        assert client.get("v.csv") == content
        assert list(client.names()) == [f"v.csv#{each}" for each in ids.split()]
    client.remove("v.csv#8")
    client.restore("v.csv#8")
    assert client.get("v.csv") == VISITS
    client.add("v.csv", changed, whole=True)
    client.restore("v.csv")
    assert client.get("v.csv") == VISITS and found_both_ways(client, "rash") == []
    client.restore("v.csv#10")
    with pytest.warns(UserWarning, match="put together"):
        assert b"rash" in client.get("v.csv")


def test_the_trash_does_not_make_merges_go_round(site, client):
    client.add_many((f"old/{i}", b"heart attack") for i in range(9))
    client.add_many([("old/9", b"heart attack"), ("kept", b"heart attack")])
    client.remove("old", recursive=True)
    merges = sum(site.owner.merger.merge_once(2, Progress()) for _ in range(6))
    assert 0 < merges <= 2 and len(trashed(client)) == 10
    assert sum(entry.carried for entry in site.owner.collection.snapshot().manifest.segments) >= 9
    assert client.restore("old").restored == 10 and len(found(client, "heart attack")) == 11


def test_what_is_trashed_during_a_merge_stays_in_the_trash(site, client, monkeypatch):
    for name in ("removed", "restored", "kept"):
        client.add(name, f"text {name}".encode())
    client.remove("restored")
    commit = Collection.commit

    def change_first(self, change):
        if change.merge:
            monkeypatch.undo()
            client.remove("removed")
            client.restore("restored")
        commit(self, change)

    monkeypatch.setattr(Collection, "commit", change_first)
    assert site.owner.merger.merge_once(3, Progress())
    site.collect()
    assert trashed(client) == [("removed", "removed", "admin")]
    client.restore("removed")
    assert found_both_ways(client, "text") == ["kept", "removed", "restored"]


def test_compaction_and_time_empty_the_trash(site, client, monkeypatch):
    client.add_many([("a", b"text"), ("b", b"text")])
    client.remove("a")
    for days, expired in ((29, 0), (31, 1)):
        later = time.time() + days * 86400
        monkeypatch.setattr(Clock, "believed", lambda self, at=later: at)
        assert site.owner.collection.expire_trash(30) == expired
    monkeypatch.undo()
    client.remove("b")
    site.upkeep("Compact")
    assert trashed(client) == [] and not site.segment_files()


def test_without_a_trash_nothing_is_kept(make_site):
    client = make_site(trash_days=0).client()
    client.add("a", b"one")
    assert client.add("a", b"two").trash_days == 0 and client.remove("a") == 1
    assert trashed(client) == []


def test_folders_and_dates_in_a_removal(client):
    for name, day in (("ward/a", 1), ("ward/sub/b", 2), ("ward/c", 3), ("ward2/d", 1)):
        client.add(name, b"text", modified=f"2026-03-0{day}T23:59")
    with pytest.raises(NotFoundError, match="is a folder"):
        client.remove("ward")
    with pytest.raises(InputError, match="-r"):
        client.remove("ward", until="2026-03-02")
    assert client.remove("ward", recursive=True, dry_run=True) == 3
    assert client.remove("ward/", recursive=True, until="2026-03-02") == 2
    assert list(client.names()) == ["ward/c", "ward2/d"]


def test_a_removal_by_date_sees_what_changed_before_its_turn(client, monkeypatch):
    def append(*days):
        client.append("ward/bed", [{"ts": f"2026-03-0{day}"} for day in days], time_field="ts")

    append(1, 2, 5)
    first, _, newest = client.names()
    run = Removal.run

    def overtaken(removal):
        monkeypatch.setattr(Removal, "run", run)
        client.remove(first)
        append(3, 6)
        return run(removal)

    monkeypatch.setattr(Removal, "run", overtaken)
    assert client.remove("ward", recursive=True, until="2026-03-04") == 2
    assert len(left := list(client.names())) == 2 and newest in left
    assert client.find("ts>=2026-03-05").total == 2


def test_any_version_of_a_record_file_comes_back_with_its_unchanged_records(client):
    second, third = (VISITS.replace(b"sore knee", note) for note in (b"rash", b"fever"))
    client.add("v.csv", VISITS)
    client.add("v.csv", second)
    first_version = next(client.trash()).version
    client.add("v.csv", third)
    client.remove("v.csv")
    client.restore("v.csv")
    for version, content in ((None, second), (first_version, VISITS)):
        client.restore("v.csv", version=version)
        assert client.get("v.csv") == content and found(client, "dry cough") == ["v.csv#3"]
        assert len(list(client.names())) == 3
    assert found(client, "sore knee") == ["v.csv#2"]


def test_restoring_a_folder_leaves_older_edits_alone(client, monkeypatch):
    client.add_many([("ward/edited", b"draft"), ("ward/slipped", b"right"), ("ward/gone", b"text")])
    client.add("ward/edited", b"final")
    monkeypatch.setattr(Clock, "now", lambda self: time.time_ns() // 1000 + 2 * 3600 * 10**6)
    client.add("ward/slipped", b"wrong")
    client.remove("ward/gone")
    assert client.restore(*["ward", "ward/", "ward//"] * 3000).displaced_files == ("ward/slipped",)
    assert [client.get(name) for name in client.names()] == [b"final", b"text", b"right"]


def test_a_restore_destroys_nothing_where_the_trash_was_turned_off(site, client, monkeypatch):
    client.add("a", b"first")
    client.add("a", b"second")
    monkeypatch.setattr(Collection, "expire_trash", lambda self, days: 0)
    site.restart(trash_days=0)
    client.restore("a")
    monkeypatch.undo()
    assert site.owner.collection.expire_trash(0) == 0
    client.restore("a")
    assert client.get("a") == b"second"


@pytest.mark.parametrize("asked", [["ward"], ["ward/a", "ward/v.csv"]])
def test_a_restore_that_was_answered_is_undone_by_the_same_one(site, client, asked):
    right = {"ward/a": b"right", "ward/v.csv": VISITS}
    wrong = {"ward/a": b"wrong", "ward/v.csv": VISITS.replace(b"dry", b"wet")}
    client.add_many(right.items())
    client.add_many(wrong.items())
    for wanted in (right, wrong, right):
        done = client.restore(*asked)
        assert (done.restored, done.displaced, done.already) == (2, 2, 0)
        assert {name: client.get(name) for name in wanted} == wanted
        site.restart()


@pytest.mark.parametrize("asked", [["ward"], ["ward/edited", "ward/gone", "ward/v.csv"]])
def test_a_repeated_restore_changes_nothing_even_after_a_recovery(site, client, asked):
    client.add_many([("ward/edited", b"right"), ("ward/gone", b"older"), ("ward/v.csv", VISITS)])
    client.add_many([("ward/gone", b"newer"), ("ward/v.csv", VISITS.replace(b"dry", b"wet"))])
    client.add("ward/edited", b"wrong")
    client.remove("ward/gone")
    assert client.restore(*asked).restored == 3
    site.recover(site.export_keys())
    again = client.restore(*asked)
    assert (again.restored, again.displaced, again.already) == (0, 0, 3)
    got = [client.get(f"ward/{name}") for name in ("edited", "gone", "v.csv")]
    assert got == [b"right", b"newer", VISITS]
