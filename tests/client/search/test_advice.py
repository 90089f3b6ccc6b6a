"""Notes, hints and what the cloud saw."""

import json

import pytest

from p3_client import InputError, LimitError
from p3_client.search.advice import disclosure, notes
from p3_client.search.question import Question
from p3_cloud.search.running import Search
from tests.stack import by_cloud, found_both_ways

NOTES = {
    "ward/fall.txt": b"Two fractured ribs; 5mg of morphine given. HIV- and INR <2.",
    "ward/clot.txt": b"Warfarin stopped, and aspirin started.",
    "lab/Discharge_Letter.txt": b"Chest pain eased with aspirin.",
    "lab/empty": b"",
}


def test_each_hint_is_a_search_that_finds_something_and_none_is_run_unasked(client, monkeypatch):
    client.add_many(NOTES.items())
    started = []
    batches = Search.batches
    monkeypatch.setattr(Search, "batches", lambda *given: started.append(1) or batches(*given))
    for phrase, options, command in [
        ("fractured rib", {}, "'fractured rib' --loose"),
        ("5 mg", {"in_": "ward"}, "'5 mg' --loose --in ward"),
        ("Warfrain stopped", {}, "'warfarin stopped'"),
        ("chest * easde", {"and_": "asprin"}, "'chest * eased' --and aspirin"),
        ("pain * chest", {}, "'pain chest' --words"),
        ("pian chest", {}, "'pain chest' --words"),
        ("morphine warfarin", {}, "morphine --or warfarin"),
        ("morphine", {"and_": "warfarin"}, "morphine --or warfarin"),
        ("morphine OR warfarin", {}, "morphine --or warfarin"),
        ("morphine or warfarin", {}, "morphine --or warfarin"),
        ('aspirin -warfarin AND "chest pain"', {}, "aspirin --and 'chest pain' --not warfarin"),
        ("warfarin", {"not_": "aspirin"}, "warfarin"),
        ("HIV+", {"literal": True}, "HIV+"),
        ("chest", {"in_": "ward"}, "chest"),
        ("chest", {"until": "2001"}, "chest"),
    ]:
        started.clear()
        results = client.search(phrase, **options)
        searches = len(started)
        hint = results.hints[0]
        assert not results and hint.command == f"p3 search {command}"
        assert len(started) == searches <= 1
        assert client.search(**json.loads(json.dumps(hint.search)))

    results = client.search("discharge letter")
    assert [(hint.kind, hint.name) for hint in results.hints] == [
        ("name", "lab/Discharge_Letter.txt")
    ]
    assert (results.unknown_words, results.unsearchable) == (["discharge", "letter"], 1)
    assert client.search("xyzzy").hints == client.search("aspirin").hints == []


def test_a_user_with_folders_learns_nothing_of_the_rest(make_site):
    site = make_site(max_spellings=2)
    admin = site.client()
    seen = []
    for hidden in (b"", b"Cardiac cardio card arrest; Zebras. Unit cardiac, arrest arrears."):
        admin.add_many(
            [("ward/a", b"arrest, cardiac unit" + b" " * len(seen)), ("lab/zebra", hidden)]
        )
        if not seen:
            nurse = site.client(site.add_user("nurse", "reader", "ward"))
        seen.append([])
        for phrase in ("card* arr*", "unit card*", "zebra", "zebras", "cardia", "ze*"):
            for loose in (False, True):
                results = nurse.search(phrase, loose=loose)
                told = list(map(str, results.hints)), results.unknown_words, results.unsearchable
                seen[-1].append((told, len(list(results)), results.stats.sent_bytes))
    assert seen[0] == seen[1]
    with pytest.raises(LimitError, match=r"more than 2 exact phrases. Lengthen card\*"):
        by_cloud(admin).search("card*")


def test_removed_documents_give_no_hints_or_spellings(make_site):
    client = make_site(max_spellings=1).client()
    client.add_many([("kept", b"cardiac"), ("gone", b"cardio warfarin")])
    client.remove("gone")
    assert found_both_ways(client, "card*") == ["kept"]
    assert client.search("warfrain").hints == []


@pytest.mark.parametrize(
    ("phrase", "options", "said"),
    [
        ("HIV+ and INR >2", {}, "so + > made no difference"),
        ("HIV-", {}, "so - made"),
        ("base excess -5", {}, "so - made"),
        ("fever", {"not_": ["50%"]}, "so % made"),
        ("aspirin OR warfarin", {}, "use --or"),
        ("fever", {"language": "german"}, "without --loose"),
        ("HIV+", {"literal": True}, None),
        ("the nurse's end-point, 120/80 - so (card*).", {}, None),
    ],
)
def test_notes_on_a_query(phrase, options, said):
    lines = notes.on_query(Question.of(phrase=phrase, **options))
    assert len(lines) == bool(said) and all(said in line for line in lines)


@pytest.mark.parametrize(
    ("phrase", "options", "also"),
    [
        ("a b c d", {"in_": "ward", "sort": "name"}, []),
        ("a b c d e", {}, ["four-word piece"]),
        ("a * b", {}, ["each run"]),
        ("a b c d e", {"words": True}, ["each word"]),
        ("a", {"not_": "bb*"}, ["each phrase", "each spelling"]),
        ("a b c 5mg", {"loose": True}, ["four-word piece", "each spelling"]),
        ("a", {"not_": "b", "literal": True}, ["were fetched"]),
    ],
)
def test_what_the_cloud_saw(phrase, options, also):
    question = Question.of(phrase=phrase, **options)
    _, *more = disclosure.cloud_saw(question, "hardened").split("; also ")
    assert len(more) == len(also) and all(map(str.__contains__, more, also))
    assert "which documents hold each" in disclosure.cloud_saw(question, "paper")


def test_what_the_cloud_saw_of_gaps_and_dates(client):
    client.add("a", b"amber sand dune, 4 March 1951")
    for spelt in (client.search("amber * dune"), client.find('"amber * dune"')):
        assert "each spelling" in spelt.cloud_saw and "each run" not in spelt.cloud_saw
        assert spelt and not spelt.notes
    for adjacent in (client.search("amber * * 4"), client.find('"amber * * 4"')):
        assert adjacent and "each run" in adjacent.cloud_saw and len(adjacent.notes) == 1
    assert "a date or a long number" in client.find("04/03/1951").cloud_saw


def test_wrong_options_are_refused(client):
    for options in (
        {"sort": "size"},
        {"loose": True, "language": "klingon"},
        {"since": "yesterday"},
        {"since": "2026-02", "until": "2026-01"},
        {"until": 5},
        {"in_": "/"},
        {"in_": [5]},
        {"in_": 5},
    ):
        with pytest.raises(InputError):
            client.search("a", **options)
    with pytest.warns(UserWarning, match="True or False"):
        client.search("a", words=["a", "b"])
