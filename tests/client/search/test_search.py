"""Searching and reading through the client."""

import os
import random

import pytest

from p3_client import InputError, IntegrityError, NotFoundError, UnreadableError
from p3_cloud.search import replies
from p3_cloud.search.running import Search
from tests.stack import by_cloud, found, found_both_ways

NOTES = {
    "attack": b"Suspected Heart attack; aspirin given.",
    "apart": b"Asthma attack, heart rate raised.",
    "failure": b"Heart failure; no aspirin given.",
    "history": b"Family history of heart attack and of heart failure.",
}


@pytest.fixture
def notes(client):
    client.add_many(list(NOTES.items())[:2])
    client.add_many(list(NOTES.items())[2:])
    return client


def test_phrases_words_gaps_and_operators(notes):
    assert found(notes, "heart attack") == ["attack", "history"]
    assert found(notes, "attack heart", words=True) == ["apart", "attack", "history"]
    assert found(notes, "heart * aspirin") == ["attack"]
    assert found(notes, "heart attack", or_=["heart failure"]) == ["attack", "failure", "history"]
    assert found(notes, "heart attack", and_="heart failure") == ["history"]
    assert found(notes, "heart", not_=["aspirin given", "family history"]) == ["apart"]
    query = {"or_": ["heart failure"], "and_": ["aspirin given"], "not_": ["no aspirin"]}
    assert found(notes, "heart attack", **query) == ["attack"]
    assert found(notes, "unheard of") == []


@pytest.mark.parametrize("prefetch", [False, True])
def test_a_hit_gives_its_document(notes, prefetch):
    (hit,) = notes.search("heart attack aspirin", prefetch=prefetch)
    assert (hit.name, hit.size, hit.read()) == ("attack", len(NOTES["attack"]), NOTES["attack"])
    assert hit.text() == NOTES["attack"].decode()
    (snippet,) = hit.snippets()
    assert [snippet[start:end] for start, end in snippet.highlights] == ["Heart attack; aspirin"]
    limits = [
        len(found(user, "heart", limit=n, prefetch=prefetch))
        for user in (notes, by_cloud(notes))
        for n in (0, 1, 3, 9)
    ]
    assert limits == [0, 1, 3, 4] * 2


def test_answers_larger_than_one_message(client):
    large = b"needle " + random.Random(1).randbytes(3 << 20).hex().encode()
    records = b"".join(b'{"note": "needle %d"}\n' % i for i in range(2500))
    client.add_many([("large.txt", large), ("many.jsonl", records), ("noise", os.urandom(9 << 20))])
    assert len(found_both_ways(client, "needle")) == 2501 == len(list(client.names())) - 1
    for user in (client, by_cloud(client)):
        documents = {hit.name: hit.read() for hit in user.search("needle", prefetch=True)}
        assert len(documents) == 2501 and documents["large.txt"] == large == user.get("large.txt")
    assert len(client.get("noise")) == 9 << 20


def test_a_hit_outlives_a_compaction_but_not_its_replacement(site, notes):
    hits = {hit.name: hit for hit in notes.search("heart attack")}
    notes.add("history", b"rewritten")
    site.upkeep("Compact")
    assert hits["attack"].read() == NOTES["attack"]
    with pytest.raises(NotFoundError, match="replaced"):
        hits["history"].read()


def return_both_documents(monkeypatch):
    report = Search.found
    monkeypatch.setattr(Search, "found", lambda self, task, own: report(self, task, own and [0, 1]))


def test_a_cloud_that_returns_a_wrong_document_is_reported(notes, monkeypatch):
    return_both_documents(monkeypatch)
    wrong = next(hit for hit in notes.search("heart attack") if hit.name == "apart")
    with pytest.raises(IntegrityError, match="wrong document: apart"):
        wrong.snippets()


def test_a_cloud_that_returns_a_removed_document_is_reported(notes, monkeypatch):
    notes.remove("apart")
    return_both_documents(monkeypatch)
    with pytest.raises(IntegrityError, match="not in the collection"):
        found(notes, "heart attack")


def test_an_answer_that_is_cut_short_is_an_error(notes, monkeypatch):
    monkeypatch.setattr(replies, "contents", lambda *arguments: iter(()))
    with pytest.raises(IntegrityError, match="not whole"):
        found(notes, "heart attack", prefetch=True)
    with pytest.raises(IntegrityError, match="left out"):
        notes.get("attack")
    monkeypatch.setattr(Search, "batches", lambda self, limit: iter([[]]))
    with pytest.raises(IntegrityError, match="not whole"):
        found(notes, "heart attack")


def test_wrong_arguments_raise_our_errors(client):
    for call in (
        lambda: client.search(""),
        lambda: client.search(None),
        lambda: client.search("a \udc80"),
        lambda: client.search("a", limit=-1),
        lambda: client.add("a", "not bytes"),
        lambda: client.add("", b"text"),
        lambda: client.add("a\0b", b"text"),
        lambda: client.get(""),
        lambda: client.add_many([("twice", b"1"), ("twice", b"2")]),
    ):
        with pytest.raises(InputError):
            call()
    client.close()
    with pytest.raises(InputError, match="closed"):
        client.search("a")


def test_add_many_adds_the_rest_and_names_what_it_could_not_read(client):
    with pytest.raises(UnreadableError, match=r"bad\.pdf was not added") as raised:
        client.add_many([("a", b"one"), ("bad.pdf", b"%PDF-1.7 nothing"), ("b", b"two")])
    assert raised.value.report.added == 2
    assert list(client.names()) == ["a", "b"]


def test_add_many_passes_on_its_iterable_s_error(client):
    def files():
        yield "a", b"one"
        raise KeyError("the caller's own")

    with pytest.raises(KeyError):
        client.add_many(files())
    assert client.add("a", b"two").added == 1
    assert client.get("a") == b"two"
