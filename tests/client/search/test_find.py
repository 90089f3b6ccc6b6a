"""`find` through the client: pages, hits, hints, and the steps that the client settles."""

import json

import pytest

from p3_client import InputError, IntegrityError, NotFoundError, P3Error, UnavailableError
from p3_client.search.finding import exchange, settling
from p3_cloud.search.running import Search
from p3_common.rpc.status import TooOldError
from tests.client.search.support import as_an_old_owner, names


def test_words_are_ranked_at_the_owner_and_only_reading_needs_the_cloud(site, clinic, monkeypatch):
    monkeypatch.setattr("p3_common.rpc.peer._RETRY_SECONDS", 0)
    site.stop("cloud")
    results = clinic.find("warfarin")
    best, other = results
    assert (best.name, other.name) == ("patients/Ada Marsh/drugs", "patients/Bo Lind/letter")
    assert best.score > other.score > 0 and results.total == 2 and results.cursor is None
    assert "heard nothing" in results.cloud_saw and results.stats.pairings == 0
    assert names(clinic.find("marsh cardiology")) == ["patients/Ada Marsh/letter"]
    assert clinic.complete("ca") == ["cardiology"]
    with pytest.raises(UnavailableError):
        clinic.find('"chest pain"')
    with pytest.raises(UnavailableError):
        best.read()


def test_phrases_go_to_the_cloud_and_signs_and_nearness_to_the_texts(clinic):
    phrase = clinic.find('"chest pain" -cough', verify=True)
    assert names(phrase) == ["patients/Ada Marsh/letter"] and phrase.stats.pairings > 0
    assert "which documents matched" in phrase.cloud_saw
    near = clinic.find('"chest pain"~2 warfarin')
    assert names(near) == ["patients/Bo Lind/letter"] and "fetched" in near.cloud_saw
    assert names(clinic.find('"chest pain"~1 warfarin')) == []
    assert names(clinic.find("HIV+", literal=True)) == ["ward/night"]
    assert names(clinic.find("04/03/1951")) == ["patients/Ada Marsh/letter"]


def test_the_passage_is_the_one_with_the_most_words(client):
    filler = " and so on" * 40
    client.add("ward/long", f"Fever{filler}. A cough with fever{filler}. Fever.".encode())
    [hit] = client.find("fever cough")
    passage = hit.passage()
    assert [passage[start:end] for start, end in passage.highlights] == ["cough", "fever"]
    assert len(hit.places()) == 4
    [by_name] = client.find("long")
    assert by_name.passage().startswith("Fever and so on") and not by_name.passage().highlights


@pytest.mark.parametrize("query", ["fever", '"high fever"'])
@pytest.mark.parametrize("sort", ["relevance", "name"])
def test_pages_and_cursors_give_each_hit_once_across_a_compaction(
    site, client, monkeypatch, query, sort
):
    for part in (range(5), range(5, 10)):
        client.add_many((f"n{n}", b"high fever " + b"x " * (n * 7 % 10)) for n in part)
    client.remove("n9")
    expected = names(client.find(query, sort=sort))
    assert len(expected) == 9
    monkeypatch.setattr(exchange, "_FIRST_PAGE", 2)
    monkeypatch.setattr(exchange, "_LARGEST_PAGE", 2)
    lazy = client.find(query, sort=sort)
    first = [next(lazy), next(lazy)]
    page = client.find(query, sort=sort, limit=5)
    cursor, paged = page.cursor, names(page)

    site.upkeep("Compact")
    site.collect()
    site.restart()
    assert names(first) + names(lazy) == expected and first[0].read().startswith(b"high")
    rest = client.find(query, sort=sort, limit=5, cursor=cursor)
    assert paged + names(rest) == expected and (rest.total, rest.cursor) == (9, None)


def test_counts_and_groups(clinic):
    results = clinic.find("", count_by=["folder", "month"], limit=1)
    assert results.counts == [("patients", 3), ("ward", 1)] and names(results) == ["ward/night"]
    assert results.tallies["month"][0] == ("2026-03", 2)
    assert not clinic.find("cardiology warfarin")
    groups = clinic.find("cardiology warfarin", in_="patients", per="folder").groups
    assert groups == [("patients/Ada Marsh", 2)]


def test_each_hint_finds_something(clinic):
    for query, options, command in [
        ("warfrain fall", {}, "'warfarin fall'"),
        ("coughing", {}, "coughing --loose"),
        ("cardiology cough", {}, "'cardiology cough' --any"),
        ("did she fell ill on warfrain", {}, "'did she fell ill on warfrain' --any"),
        ("cardiology or cough", {}, "'cardiology OR cough'"),
        ('"warfarin fall"', {}, "'warfarin fall'"),
        ("cough", {"in_": "patients"}, "cough"),
        ("cough", {"until": "2001"}, "cough"),
        ("HIV-", {"literal": True}, "HIV-"),
    ]:
        results = clinic.find(query, **options)
        assert not results and results.hints[0].command == f"p3 find {command}"
        assert clinic.find(**json.loads(json.dumps(results.hints[0].find)))
    nothing = clinic.find("xyzzy")
    assert (nothing.hints, nothing.unknown_words) == ([], ["xyzzy"])


def test_saved_searches(clinic):
    clinic.saved_add("@thinners", "warfarin OR apixaban")
    assert clinic.saved_list() == [("thinners", "warfarin OR apixaban", False)]
    [hit] = clinic.find("@thinners fall")
    assert len(hit.places()) == 2
    clinic.saved_remove("thinners")
    with pytest.raises(NotFoundError):
        clinic.saved_remove("thinners")


def test_a_cloud_that_cheats_is_reported(client, monkeypatch):
    client.add_many([("with", b"chest pain"), ("without", b"pain in the chest")])
    report = Search.found
    monkeypatch.setattr(Search, "found", lambda self, task, own: report(self, task, own and [0, 1]))
    hits = {hit.name: hit for hit in client.find('"chest pain"')}
    with pytest.raises(IntegrityError, match="wrong document: without"):
        hits["without"].read()
    with pytest.raises(IntegrityError):
        client.find('"chest pain"', verify=True)


def test_a_phrase_whose_answer_never_ends_is_an_error(clinic, monkeypatch):
    by_cloud = settling.by_cloud

    def with_one_more(session, wanted, stats):
        wanted.phrases.append("never answered")
        return by_cloud(session, wanted, stats)

    monkeypatch.setattr(settling, "by_cloud", with_one_more)
    with pytest.raises(IntegrityError, match="not whole"):
        clinic.find('"chest pain"')


def test_an_old_owner_and_wrong_arguments_are_named(clinic, monkeypatch):
    for call in (
        lambda: clinic.find(None),
        lambda: clinic.find("a \udc80"),
        lambda: clinic.find("a", limit=-1),
        lambda: clinic.find("a", sort="size"),
        lambda: clinic.find("a", cursor="nonsense"),
        lambda: clinic.find("a", cursor=5),
        lambda: clinic.find("a", count_by=5),
        lambda: clinic.find("a", in_="/"),
        lambda: clinic.find("a", since="2026", until="2025"),
        lambda: clinic.complete("a", limit=0),
        lambda: clinic.saved_add(None, "a"),
    ):
        with pytest.raises(InputError):
            call()
    as_an_old_owner(clinic, monkeypatch)
    with pytest.raises(P3Error, match="too old") as raised:
        clinic.find("fall")
    assert raised.type is TooOldError
