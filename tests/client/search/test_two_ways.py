"""A `search` for lone words goes the owner's way, and answers as the cloud's way does."""

import random

import pytest

from p3_client import UnavailableError
from p3_cloud.search.running import Search
from p3_common.formats import documents
from p3_common.wire import cloud_pb2, owner_pb2
from tests.client.search.support import CLINIC, as_an_old_owner, names
from tests.site import PAPER
from tests.stack import by_cloud, found

WORDS = ["fall", "falls", "fell", "fever", "5", "mg", "5mg", "HIV+", "HIV-", "ward"]


@pytest.fixture
def searches(monkeypatch):
    """Grows by one for each search that the cloud runs."""
    seen = []
    batches = Search.batches
    monkeypatch.setattr(Search, "batches", lambda *given: seen.append(1) or batches(*given))
    return seen


def fill(client):
    client.add_many((name, text.encode()) for name, (_, text) in CLINIC.items())
    return client


def drawn_question(draw):
    def phrase(length):
        return " ".join(draw.choices([*WORDS, "fe*", "absent"], k=length))

    def perhaps(*values):
        return draw.choice(values) if draw.random() < 0.3 else None

    words = draw.random() < 0.3
    return {
        "phrase": phrase(2 if words else 1),
        "words": words,
        **{name: perhaps(phrase(1), phrase(2)) for name in ("and_", "or_", "not_")},
        **{name: perhaps(True) for name in ("loose", "literal", "verify", "prefetch")},
        "in_": perhaps("ward", "./lab/", ["ward/fall", "lab"]),
        "since": perhaps("2026-03-10"),
        "until": perhaps("2026-03-20"),
        "limit": perhaps(0, 1, 3),
        "sort": draw.choice(["name", "newest", "oldest"]),
    }


@pytest.mark.parametrize("folders", [(), pytest.param(("ward",), marks=pytest.mark.slow)])
def test_both_ways_give_the_same_answers(site, client, folders):
    draw = random.Random(len(folders))
    for number in range(12):
        name = f"{draw.choice(['ward', 'lab', 'ward/fall'])}/fever {number}"
        text = " ".join(draw.choices(WORDS, k=5))
        client.add(name, text.encode(), modified=f"2026-03-{draw.randint(1, 30):02}")
    client.remove(name)
    profile = site.add_user("nurse", "reader", *folders)
    at_owner = site.client(profile)

    def told(user, question):
        results = user.search(**question)
        hits = [(hit.name, hit.size, hit.modified, hit.snippets()) for hit in results]
        return hits, results.notes, results.understood, list(map(str, results.hints))

    answered = 0
    for _ in range(50):
        question = drawn_question(draw)
        answer = told(at_owner, question)
        assert answer == told(by_cloud(at_owner), question), str(question)
        answered += bool(answer[0])
    assert answered > 10


def test_only_phrases_reach_the_cloud(client, searches):
    fill(client)
    for phrase, options in [("Fall.", {}), ("warf*", {"loose": True}), ("a fall", {"words": True})]:
        results = client.search(phrase, verify=True, **options)
        assert results and "heard nothing" in results.cloud_saw and not searches
    beside = client.search("chest pain", not_="cough")
    assert names(beside) == ["patients/Ada Marsh/letter"] and len(searches) == 1
    assert "which documents matched" in beside.cloud_saw and "also" not in beside.cloud_saw
    best, other = client.search("chest pain", sort="relevance")
    assert best.name == "ward/night" and best.score > other.score


def test_without_the_cloud_words_are_counted_and_no_phrase_is_answered(
    site, client, p3, monkeypatch
):
    monkeypatch.setattr("p3_common.rpc.peer._RETRY_SECONDS", 0)
    fill(client)
    site.stop("cloud")
    assert p3("p3 search -c warfarin")[:2] == (0, ["2"])
    assert p3("p3 search -c --words pain chest")[:2] == (0, ["3"])
    assert p3("p3 search -c xyzzy")[:2] == (1, ["0"])
    status, out, [said] = p3("p3 search -c chest pain")
    assert (status, out) == (2, []) and "Cannot reach the cloud" in said
    with pytest.raises(UnavailableError):
        client.search("warfarin", and_="a fall")


def test_the_paper_scheme_sends_words_to_the_cloud(make_site, searches):
    client = fill(make_site(**PAPER).client())
    for sort in (None, "relevance"):
        searches.clear()
        results = client.search("cough", sort=sort)
        assert names(results) == ["ward/night"] and searches
        assert "paper scheme" in results.cloud_saw


def test_an_old_owner_still_answers_words(client, searches, monkeypatch):
    as_an_old_owner(fill(client), monkeypatch)
    results = client.search("cough")
    assert names(results) == ["ward/night"] and searches
    assert "which documents matched" in results.cloud_saw
    monkeypatch.undo()
    assert "heard nothing" in client.search("cough").cloud_saw


@pytest.mark.parametrize(("phrase", "words"), [("cough", False), ("cou* pain", True)])
def test_the_calls_of_a_released_client_still_search(site, client, phrase, words):
    assert found(fill(client), phrase, words=words) == ["ward/night"]
    owner, cloud = site.session().ask, site.session().cloud.call
    asked = owner_pb2.TrapdoorRequest(phrase=phrase, words=words, verify=True)
    issued = owner(lambda stub: stub.IssueTrapdoor(asked))
    request = cloud_pb2.SearchRequest(trapdoor=issued.trapdoor, contents=True)
    replies = cloud(lambda link: list(link.stub.Search(request)))
    [match] = [match for reply in replies for match in reply.matches]
    listed = [owner_pb2.Documents(segment=match.segment, numbers=match.numbers)]
    check = owner_pb2.VerifyRequest(
        trapdoor=issued.trapdoor, manifest=issued.manifest, matches=listed
    )
    owner(lambda stub: stub.Verify(check))
    wanted = owner_pb2.KeysRequest(manifest=issued.manifest, documents=listed, contents=True)
    keys = owner(lambda stub: stub.ReleaseKeys(wanted))
    assert documents.open_card(keys.card_keys[0], match.cards[0]).name == "ward/night"
    sealed = b"".join(piece.data for reply in replies for piece in reply.pieces)
    content = documents.Content.decode(documents.unseal(keys.content_keys[0], sealed))
    assert content.original == CLINIC["ward/night"][1].encode()
