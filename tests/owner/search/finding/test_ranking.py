"""Scores, pages and counts."""

import json
import math
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest

from p3_client import InputError, LimitError
from p3_common.formats import zones
from p3_common.wire.find_pb2 import FindRequest
from p3_owner.search.finding import finder
from p3_owner.search.finding.leaves import figures
from tests.owner.search.finding.support import add, add_dated, names
from tests.site import PAPER


def ask(site, profile=None, **fields):
    return site.session(profile).ask(lambda owner: owner.Find(FindRequest(**fields), timeout=60))


def test_scores_are_bm25_and_names_and_typed_words_come_first(site, client):
    add(client, {"a": "fall fall risk", "b": "fall and a long tail of words"})
    add(client, {"c": "nothing here", "d": "falls falls falls falls", "e": "risk"})
    rarity, average = math.log(1 + (5 - 2 + 0.5) / (2 + 0.5)), 17 / 5
    expected = [
        rarity * count * 2.2 / (count + 1.2 * (0.25 + 0.75 * length / average))
        for count, length in ((2, 3), (1, 7))
    ]
    assert [hit.score for hit in client.find("fall")] == pytest.approx(expected)
    assert names(client.find("fall~")) == ["a", "b", "d"]
    assert names(client.find("fall risk", any=True)) == ["a", "e", "b"]

    client.add("fall/f", b"other matters")
    assert names(client.find("fall")) == ["fall/f", "a", "b"]
    assert names(client.find("-fall", sort="name")) == ["c", "d", "e", "fall/f"]
    assert names(client.search("fall", sort="relevance")) == ["a", "b"]


def test_a_cursor_outlives_adds_and_merges_and_serves_only_its_search(site, client):
    for part in range(3):
        add(client, {f"{n}-{part}": "fall " * (1 + n % 2) + "risk" for n in range(4)})
    whole, first = names(client.find("fall")), client.find("fall", limit=5)
    cursor = first.cursor
    add(client, {f"new {n}": "quite other words, and many more of them" for n in range(9)})
    site.upkeep("Compact")
    assert names(first) + names(client.find("fall", cursor=cursor)) == whole

    colleague = site.client(site.add_user("colleague", "reader"))
    for asker, query, options in (
        (colleague, "fall", {}),
        (client, "risk", {}),
        (client, "fall", {"sort": "name"}),
        (client, "fall", {"cursor": cursor[:-8]}),
        (client, "fall", {"cursor": "é"}),
    ):
        with pytest.raises(InputError, match="cursor"):
            asker.find(query, **{"cursor": cursor} | options)


def test_days_are_those_of_the_askers_zone_in_summer_and_winter(site):
    times = {"winter": (2015, 1, 31, 22, 30), "summer": (2015, 7, 31, 22, 30)}
    add_dated(site, [(name, "x", datetime(*at, tzinfo=UTC)) for name, at in times.items()])
    zone = zones.described(ZoneInfo("Europe/Berlin"))
    tallies = ask(site, count_by=["day", "year"], zone=zone).answer.tallies
    assert [[(each.value, each.count) for each in tally.counts] for tally in tallies] == [
        [("2015-01-31", 1), ("2015-08-01", 1)],
        [("2015", 2)],
    ]


def test_texts_are_narrowed_and_too_many_are_refused(make_site):
    site = make_site(max_texts=2)
    add(site.client(), {f"{n}": f"pain in chest {'left' * (n < 2)}" for n in range(5)})
    with pytest.raises(LimitError, match=r"5 documents .* Add a word"):
        site.client().find('"chest pain"~1')
    wanted = ask(site, query='"chest pain"~1 left').texts
    assert sorted(each.name for each in wanted.candidates) == ["0", "1"]


def test_a_search_past_its_deadline_is_ended(make_site):
    client = make_site(find_seconds=1e-9).client()
    client.add("a", b"fall")
    with pytest.raises(LimitError, match="--find-seconds"):
        client.find("fall")


def test_the_owners_date_order_decides(make_site):
    client = make_site(date_order="mdy").client()
    add(client, {"march": "born 4 March 1951", "april": "born 3 April 1951"})
    assert names(client.find("04/03/1951")) == ["april"]


def test_words_need_no_cloud_and_the_reading_lists_what_an_ending_matched(site, client):
    add(client, {"a": "simvastatin daily", "b": "atorvastatin", "c": "statins"})
    site.stop("cloud")
    results = client.find("*statin", sort="name")
    assert names(results) == ["a", "b"]
    assert results.understood == "*statin OR atorvastatin OR simvastatin"
    assert client.find(results.understood).understood == results.understood
    site.start()
    add(client, {f"{n}": f"x{n}ium" for n in range(45)})
    many = client.find("*ium")
    assert (many.total, many.understood.count(" OR ")) == (45, 40) and "All were" in many.notes[0]


def test_a_search_is_audited_once_however_many_steps_it_takes(make_site):
    site = make_site(audit_phrases=True)
    add(site.client(), {"a": "chest pain, left", "b": "chest pain"})
    assert names(site.client().find('"chest pain" "left pain"~1')) == ["a"]
    ask(site, query="left", settled={"manifest": site.owner.collection.snapshot().manifest.number})
    details = [each.detail for each in site.owner.audit.entries(0, "action = 'search'")]
    assert details == ['{"query": "\\"chest pain\\" \\"left pain\\"~1"}', '{"query": "left"}']


def test_a_number_with_very_many_groupings_is_found_with_a_warning(site, client, monkeypatch):
    monkeypatch.setattr(figures, "MOST_GROUPINGS", 8)
    parts = ["1234567"[start:stop] for start in range(7) for stop in range(start + 1, start + 4)]
    add(client, {"w/a": " x ".join(parts), "w/b": "12 345 67", "w/c": "1 2 3 4 5 6 7"})
    assert names(client.find("1234567", sort="name")) == ["w/b", "w/c"]
    with pytest.warns(UserWarning, match="4 groups or more"):
        found = site.client(site.add_user("nurse", "reader", "w")).find("1234567", sort="name")
    assert names(found) == ["w/b", "w/c"]


@pytest.mark.parametrize("settings", [{}, PAPER], ids=["hardened", "paper"])
def test_loose_and_exact_phrases_share_a_trapdoor_with_a_date(make_site, settings):
    client = make_site(**settings).client()
    query = '"chest pains"~ 1951-03-04 -"left arm"'
    assert not client.find(query) and client.complete("ch") == []
    born = ["4 March 1951", "March 4 1951 left arm", "1951 3 4", "4 x March 1951"]
    add(client, {f"{n}": f"chest pain {each}" for n, each in enumerate(born)})
    assert names(client.find(query, sort="name")) == ["0", "2"]
    assert names(client.search("march", sort="relevance")) == ["0", "3", "1"]


def test_posing_as_a_later_step_keeps_no_other_search_out_of_the_log(make_site, monkeypatch):
    site = make_site(audit_phrases=True)
    add(client := site.client(), {"ward/a": "warfarin"})
    client.saved_add("x", "heparin")
    ask(site, query="@x")
    client.saved_add("x", "warfarin")
    later = {"settled": {"manifest": site.owner.collection.snapshot().manifest.number}}
    for more in ({}, {}, {"count_by": ["folder"]}, {"within": ["ward"]}):
        ask(site, query="@x", **later, **more)
    monkeypatch.setattr(finder, "_SEARCH_ENTRY_SECONDS", 0)
    ask(site, query="@x", **later)
    asked = {"query": "@x", "saved": {"x": "warfarin"}}
    assert [json.loads(e.detail) for e in site.owner.audit.entries(0, "action = 'search'")] == [
        asked | {"saved": {"x": "heparin"}},
        asked,
        asked | {"count_by": ["folder"]},
        asked | {"within": ["ward"]},
        asked,
    ]
