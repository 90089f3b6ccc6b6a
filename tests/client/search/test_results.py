"""What results tell of themselves, and what the services are and are not told."""

import copy
from types import SimpleNamespace

import pytest

from p3_client import Hit, IntegrityError, LimitError
from p3_cloud.search import replies
from p3_cloud.search.running import Search
from p3_common.formats import documents
from p3_common.formats.grants import GrantKey
from p3_owner.storage.cloud import Cloud
from tests.stack import by_cloud, found

NOTES = [("ward/a", b"Cardiac arrest. HIV+"), ("lab/b", b"Cardiology: HIV-"), ("lab/c", b"HIV+")]


def test_results_are_true_if_there_is_a_hit_and_asking_uses_none_up(client):
    client.add_many(NOTES)
    assert not client.search("zebra") and not client.search("hiv", limit=0)
    results = client.search("hiv", sort="name", limit=2)
    assert results and results
    assert [hit.name for hit in results] == ["lab/b", "lab/c"]
    assert results and results.total == 3


def test_hits_can_be_kept_light_and_fetched_together(client, monkeypatch):
    client.add_many(NOTES)
    hits = list(client.search("cardi*", or_="hiv", sort="name"))
    copies = [copy.copy(hit) for hit in (*hits, hits[0])]
    Hit.fetch_all(copies)
    monkeypatch.setattr(replies, "contents", lambda *arguments: iter(()))
    assert [hit.places() for hit in copies[::2]] == [[(0, 10), (12, 15)], [(0, 7), (16, 19)]]
    assert copies[-1].pages() == ()
    with pytest.raises(IntegrityError, match="left out"):
        hits[0].read()


def test_a_date_filter_says_how_many_undated_matches_it_left(client, monkeypatch):
    client.add_many(NOTES)
    open_card = documents.open_card

    def as_of_old(key, sealed):
        card = open_card(key, sealed)
        if card.name.startswith("lab/"):
            card.ClearField("modified")
        return card

    monkeypatch.setattr(documents, "open_card", as_of_old)
    client = by_cloud(client)
    results = client.search("hiv", since="2020")
    with pytest.warns(UserWarning, match="2 matching documents have no date"):
        assert [hit.name for hit in results] == ["ward/a"]
    assert results.undated == 2 and "no date" in results.notes[-1]
    for sort in ("newest", "oldest"):
        dated = [hit.modified is not None for hit in client.search("hiv", sort=sort)]
        assert dated == [True, False, False]


def test_the_cloud_is_told_no_folder_date_or_order_and_no_search_reads_a_vocabulary(
    site, client, monkeypatch
):
    client.add_many(NOTES)
    assert found(client, "cardi*") == ["lab/b", "ward/a"]
    seen = []
    open_grant, batches = GrantKey.open, Search.batches

    def noting_grant(*arguments):
        grant = open_grant(*arguments)
        seen[-1] += [sorted(grant.any_of[0].segments), list(grant.places), grant.restricted]
        return grant

    monkeypatch.setattr(GrantKey, "open", noting_grant)
    monkeypatch.setattr(Search, "batches", lambda *a: seen[-1].append(a[1]) or batches(*a))
    monkeypatch.setattr(Cloud, "read_span", lambda *a: seen[-1].append("a read"))
    for options in (
        {},
        {"in_": "lab", "limit": 1},
        {"until": "2001"},
        {"sort": "name", "limit": 1},
    ):
        seen.append([])
        found(by_cloud(client), "cardi*", **options)
    assert seen[0] == seen[1] == seen[2] == seen[3] and len(seen[0]) == 4


def test_no_word_is_in_the_clear_on_either_disk(site, client):
    client.add("note", b"Zygomatic quixotic")
    assert found(client, "zygom* quixotci", loose=True) == ["note"]
    assert client.search("zygomatci").hints
    stored = b"".join(path.read_bytes() for path in site.home.rglob("*") if path.is_file()).lower()
    assert b"zygom" not in stored and b"quixot" not in stored


def test_the_time_limit_is_on_the_cloud_s_work_and_not_on_reading_its_answer():
    task = SimpleNamespace(entry="segment")
    search = Search("user", [task], seconds=60)
    search.found(task, [1, 2])
    search.deadline -= 61
    with pytest.raises(LimitError, match="60 s") as refusal:
        next(search.batches(None))
    assert "*" not in str(refusal.value)
    search.task_ended()
    assert [found for batch in search.batches(None) for found in batch] == [("segment", [1, 2])]


def test_a_search_that_keeps_finding_gets_more_time():
    task = SimpleNamespace(entry="segment")
    search = Search("user", [task], seconds=60)
    search.deadline -= 90
    search.found(task, list(range(50_000)))
    assert len(next(search.batches(None))[0][1]) == 50_000
