"""Replacing, removing, merging and rotating."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from p3_client import NotFoundError, P3Error
from p3_cloud.archive.objects import Archive
from p3_cloud.search import replies
from p3_owner.collection.names import NameSet
from p3_owner.collection.store import Collection
from p3_owner.upkeep.merging import Merger
from tests.stack import found, found_both_ways, wait_for

VISITS = b"id,note\n7,chest pain\n8,sore knee\n9,dry cough\n"


def counts(report):
    return report.added, report.unchanged, report.removed


def test_unchanged_content_writes_nothing(site, client):
    client.add("a", b"text")
    before = site.owner.collection.snapshot().manifest.number
    assert counts(client.add("a", b"text")) == (0, 1, 0)
    assert site.owner.collection.snapshot().manifest.number == before
    assert counts(client.add("a", b"other")) == (1, 0, 0)
    assert (found_both_ways(client, "text"), found_both_ways(client, "other")) == ([], ["a"])


def test_a_record_file_is_replaced_with_all_its_records(client):
    assert counts(client.add("v.csv", VISITS, id_field="id")) == (3, 0, 0)
    changed = b"id,note\n7,chest pain\n9,wet cough\n"
    assert counts(client.add("v.csv", changed, id_field="id")) == (1, 1, 1)
    assert list(client.names()) == ["v.csv#7", "v.csv#9"]
    assert client.get("v.csv") == changed
    client.add("v.csv", changed, whole=True)
    assert list(client.names()) == found(client, "wet cough") == ["v.csv"]
    client.add("v.csv", VISITS)
    assert list(client.names()) == ["v.csv#1", "v.csv#2", "v.csv#3"]
    assert client.remove("v.csv") == 3
    with pytest.raises(NotFoundError, match="no document named"):
        client.get("v.csv")


def test_a_removed_record_is_gone_from_its_file_too(client):
    client.add("v.csv", VISITS)
    assert client.remove("v.csv#2") == 1
    with pytest.warns(UserWarning, match="a record was removed"):
        kept = client.get("v.csv").splitlines()
    assert kept == [row for number, row in enumerate(VISITS.splitlines()) if number != 2]
    assert counts(client.add("v.csv", VISITS)) == (1, 2, 0)
    assert client.get("v.csv") == VISITS


def test_a_damaged_record_file_changes_nothing(client):
    good = b'{"id": 1, "note": "first"}\n'
    client.add("r.jsonl", good, id_field="id")
    for bad in (b'{"id": 2}\n{broken\n', b'{"id": 2}\n{"id": 2}\n'):
        with pytest.raises(P3Error, match="was not added"):
            client.add("r.jsonl", bad, id_field="id")
    assert list(client.names()) == ["r.jsonl#1"] and client.get("r.jsonl") == good


def test_names_are_remembered_past_what_memory_holds():
    with closing(NameSet(in_memory=2)) as names:
        assert [names.add(name) for name in "abcdad"] == [True] * 4 + [False] * 2
        assert [name in names for name in "ace"] == [True, True, False]


def test_a_large_add_is_cut_into_segments(make_site):
    site = make_site(segment_words=300)
    site.client().add_many((f"{i:02}", b"filler " * 98 + b"the end") for i in range(10))
    assert site.status().segments == 4
    assert len(found(site.client(), "filler the end")) == 10


def test_compaction_purges_deleted_bytes(site, client):
    client.add_many([("keep", b"heart attack"), ("large", b"x" * 1_000_000)])
    client.add("more", b"heart attack")
    client.remove("large")
    assert site.status().deleted_documents == 1
    site.upkeep("Compact")
    (only,) = (site.store / "segments").iterdir()
    assert only.stat().st_size == site.status().stored_bytes < 100_000
    assert found(client, "heart attack") == ["keep", "more"]


def test_small_segments_merge_in_the_background(make_site):
    site = make_site(merge_after=4)
    client = site.client()
    for i in range(24):
        client.add(f"{i:02}", b"heart attack")
        assert len(found(client, "heart attack")) == i + 1
    wait_for(lambda: site.status().segments <= 9)
    client.add("last", b"text")
    wait_for(lambda: len(site.cloud.archive.store._mapped) <= 10)  # Each map holds a descriptor.


def test_writers_that_wait_share_a_commit(site, client, monkeypatch):
    commit, gate = Collection.commit, threading.Event()
    monkeypatch.setattr(Collection, "commit", lambda *arguments: gate.wait() and commit(*arguments))
    with ThreadPoolExecutor(12) as pool:
        adds = [pool.submit(client.add, f"{i:02}", b"reading") for i in range(12)]
        wait_for(lambda: all(site.owner.writer.is_changing(f"{i:02}") for i in range(12)))
        gate.set()
    assert [add.result().added for add in adds] == [1] * 12
    assert site.status().segments <= 4


def test_changes_made_during_a_merge_survive_it(site, client, monkeypatch):
    for name in ("kept", "replaced", "removed"):
        client.add(name, b"old text")
    commit = Collection.commit

    def change_first(self, change):
        if change.merge:
            client.add("replaced", b"new text")
            client.remove("removed")
        commit(self, change)

    monkeypatch.setattr(Collection, "commit", change_first)
    site.upkeep("Compact")
    assert (found(client, "old text"), found(client, "new text")) == (["kept"], ["replaced"])
    assert site.upkeep("Check", full=True) == []


@pytest.mark.parametrize("upkeep", ["Compact", "Rotate"])
@pytest.mark.parametrize("step", ["before the search", "before the contents"])
def test_a_search_starts_over_when_its_segments_are_purged(site, client, monkeypatch, upkeep, step):
    for name in "abc":
        client.add(name, b"heart attack")
    target = (Archive, "reading") if step == "before the search" else (replies, "contents")
    original = getattr(*target)

    def purge_first(*arguments):
        monkeypatch.undo()
        site.upkeep(upkeep)
        return original(*arguments)

    monkeypatch.setattr(*target, purge_first)
    hits = list(client.search("heart attack", prefetch=True))
    assert sorted((hit.name, hit.read()) for hit in hits) == [(n, b"heart attack") for n in "abc"]
    assert getattr(*target) is original


def test_an_interrupted_rotation_serves_and_resumes(site, client, monkeypatch):
    for name in "abc":
        client.add(name, b"heart attack")
    old_master = site.owner.keys.keyring.master(1).secret
    rebuild, rebuilt = Merger._rebuild_group, []

    def fail_second(self, group, *rest):
        rebuilt.append(group)
        if len(rebuilt) == 2:
            raise OSError(5, "Input/output error")
        rebuild(self, group, *rest)

    monkeypatch.setattr(Merger, "_rebuild_group", fail_second)
    with pytest.raises(P3Error):
        site.upkeep("Rotate")
    site.stop("owner")
    site.start()
    assert sorted(entry.epoch for entry in site.owner.collection.snapshot().manifest.segments) == [
        1,
        1,
        2,
    ]
    assert any("unfinished" in warning for warning in site.status().warnings)
    client.add("d", b"heart attack")
    assert found(client, "heart attack") == list("abcd")

    site.upkeep("Rotate")
    assert len(rebuilt) == 4
    masters = site.owner.keys.keyring.masters
    assert list(masters) == [2] and masters[2].secret != old_master
    assert len(list((site.store / "segments").iterdir())) == 4
    assert found(client, "heart attack") == list("abcd")
