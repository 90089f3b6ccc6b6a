"""What hidden documents, and a cloud that errs, can do to an answer."""

from datetime import UTC, datetime

import pytest

from p3_client import IntegrityError
from p3_cloud.search import replies
from p3_common.wire.find_pb2 import FindRequest
from tests.owner.search.finding.support import add, add_dated, names

DAY = datetime(2026, 1, 1, tzinfo=UTC)
OWN = [(f"ward/{n}", "fall " * n + "chest pain simvastatin 943 223 4302", DAY) for n in range(1, 5)]
HIDDEN = [
    (f"{folder}/fall {n}", "fallow falls zebra zebrb lovastatin chest pain 94322 34302 " * n, DAY)
    for folder in ("lab", "yard")
    for n in range(1, 4)
]
QUERIES = ["", "fall", "fall~ pain", "*statin", "zebra", "zebrc", "in:lab", "9432234302", "-fall"]


def told(site):
    profile = site.add_user("nurse", "reader", "ward")
    session, client = site.session(profile), site.client(profile)
    said = [client.complete("fa"), client.complete("ze")]
    for query in QUERIES:
        request = FindRequest(query=query, limit=2, count_by=["folder"])
        response = session.ask(lambda owner, request=request: owner.Find(request, timeout=60))
        said += [len(response.answer.cursor), len(response.phrases.trapdoor)]
        response.manifest = 0
        del response.cloud_addresses[:]
        if response.HasField("phrases"):
            response.phrases.trapdoor = b""
        else:
            response.answer.cursor = ""
        for hit in response.answer.hits:
            hit.segment, hit.digest, hit.number = b"", b"", 0  # These are random.
        said += [response, [(hit.name, hit.score) for hit in client.find(query)]]
    return said


def test_a_user_with_folders_is_told_the_same_whatever_is_hidden(make_site):
    alone, crowded = make_site(), make_site()
    add_dated(alone, OWN)
    add_dated(crowded, HIDDEN[:2] + OWN + HIDDEN[2:4])
    add_dated(crowded, HIDDEN[4:])
    assert told(alone) == told(crowded)
    assert crowded.client().complete("Fa", limit=2) == ["fall", "fallow"]


def test_verifying_catches_a_match_that_the_cloud_left_out(site, client, monkeypatch):
    add(client, {"a": "chest pain", "b": "left arm", "c": "left arm, chest pain"})
    query = '"chest pain" -"left arm"'
    assert names(client.find(query, verify=True)) == ["a"]
    honest = replies.numbers
    monkeypatch.setattr(replies, "numbers", lambda found, ranks: honest(found[1:], ranks))
    with pytest.raises(IntegrityError, match="left out"):
        client.find(query, verify=True)
