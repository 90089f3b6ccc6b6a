"""A lone * is spelt out: the answers stay those of a scan, and the cloud meets only matches."""

import random

import pytest

from p3_common.errors import IntegrityError
from p3_common.formats import envelope, grants
from p3_common.schemes.hardened.trapdoor import decode
from p3_common.text import matching, queries
from p3_common.text.searchable import Text
from p3_common.wire import owner_pb2 as wire
from p3_common.wire.sealed_pb2 import Grant
from p3_owner.search.spelling import gaps
from tests.site import PAPER
from tests.stack import found

WORDS = ["amber", "ambers", "dune", "dunes", "cliff", "clip", "ox"]


def issued(site, phrase, profile=None, **fields):
    """The owner's reply, and the trapdoors in it as the cloud gets them."""
    session, request = site.session(profile), wire.TrapdoorRequest(phrase=phrase, **fields)
    reply = session.ask(lambda owner: owner.IssueTrapdoor(request, timeout=60))
    key = site.owner.keys.keyring.grant_key
    plain = envelope.unseal(grants.TRAPDOOR, key.secret, reply.trapdoor)
    return reply, list(Grant.FromString(plain).any_of[0].segments)


def drawn_phrase(chooser, prefixes):
    def word():
        typed = chooser.choice(WORDS)
        return typed[:3] + "*" if prefixes and chooser.random() < 0.2 else typed

    parts = [word(), "*", word()]
    for _ in range(chooser.choice([0, 0, 1, 2])):
        more = [*["*"] * chooser.choice([0, 0, 1, 1, 2]), word()]
        parts = parts + more if chooser.random() < 0.5 else more[::-1] + parts
    return " ".join(parts)


@pytest.mark.parametrize(("seed", "most"), [(0, 512), (1, 8)])
def test_gaps_give_the_answers_of_a_scan(make_site, seed, most):
    chooser, site = random.Random(seed), make_site(max_spellings=most)
    admin, texts = site.client(), {}
    for batch in range(2):
        files = []
        for number in range(12):
            fields = [" ".join(chooser.choices(WORDS, k=chooser.randint(1, 7))) for _ in range(2)]
            name = f"{chooser.choice('ab')}/{batch}-{number}.jsonl"
            texts[f"{name}#1"] = Text.of_fields(fields)
            files.append((name, '["{}", "{}"]\n'.format(*fields).encode()))
        admin.add_many(files)
    admin.remove(removed := next(iter(texts)))
    del texts[removed]
    nurse = site.client(site.add_user("nurse", "reader", "a"))
    forms = {"amber": ["ambers"], "ambers": ["amber"], "dune": ["dunes"], "dunes": ["dune"]}

    matched, notes = 0, set()
    for turn in range(30):
        phrase, loose = drawn_phrase(chooser, most > 100), most > 100 and turn % 5 == 0
        client, folder = (nurse, "a/") if turn % 3 == 0 else (admin, "")
        query = queries.parse(phrase, loose=loose)
        query.forms.update(forms if loose else {})
        right = [
            n for n in sorted(texts) if n.startswith(folder) and matching.holds(texts[n], query)
        ]
        assert found(client, phrase, loose=loose, verify=turn % 4 == 0) == right, (phrase, loose)
        matched += len(right)
        notes.update(issued(site, phrase)[0].notes)
    assert matched > 15
    assert gaps.ADJACENT in notes and (most > 100 or gaps.TOO_MANY in notes)


def test_a_gap_spans_no_field_and_no_document(client):
    record = b'["amber", "dune"]\n["amber ox", "dune"]\n["amber", "ox dune"]\n["amber ox dune"]\n'
    client.add_many([("r.jsonl", record), ("1", b"amber ox"), ("2", b"dune"), ("3", b"amber dune")])
    assert found(client, "amber * dune") == ["r.jsonl#4"]


def test_the_cloud_meets_only_matches_and_pairings_confirm_them(site, client):
    others = [(f"ward/{n}", b"amber dune amber pale pale dune " * 5) for n in range(37)]
    client.add_many(others + [(f"ward/m{n}", b"amber w%d dune" % n) for n in range(3)])
    for user in (client, site.client(site.add_user("nurse", "reader", "ward"))):
        results = user.search("amber * dune")
        assert len(list(results)) == 3
        assert (results.stats.candidates, results.stats.pairings) == (3, 9)


def test_the_cloud_cannot_count_the_spellings(site, client):
    client.add("a", " ".join(f"many w{n} end" for n in range(7)).encode() + b" one w0 stop")

    def keys(phrase):
        reply, trapdoors = issued(site, phrase)
        assert reply.gaps_spelt and not reply.notes
        assert {len(each) for each in trapdoors} == {len(issued(site, "x y z")[1][0])}
        return {run.pieces[0].once for each in trapdoors for run in decode(each)}

    sent = [keys(phrase) for phrase in ("many * end", "one * stop", "never * seen")]
    assert list(map(len, sent)) == [8, 8, 8]
    assert len(set.union(*sent)) == 24
    assert keys("one * stop") == sent[1], "a repeat would show which were the dummies"


def test_all_segments_take_a_step_together_unless_the_user_has_folders():
    large = 1 << 28
    assert gaps.padded_counts([0, 64, 8], [large, large, 0]) == [64, 64, 8]
    assert gaps.padded_counts([0, 65, 0], [large, large, 0]) == [512, 512, 64]
    assert gaps.padded_counts([0, 65, 9], None) == [8, 512, 64]


@pytest.mark.parametrize("limit", ["spellings", "bytes"])
def test_a_gap_past_a_limit_is_answered_with_a_note(make_site, monkeypatch, limit):
    site = make_site(max_spellings=4 if limit == "spellings" else 4096)
    if limit == "bytes":
        monkeypatch.setattr("p3_owner.search.issuing._MOST_TRAPDOOR_BYTES", 4000)
    site.client().add_many([(str(n), b"amber w%d dune" % n) for n in range(5)])
    reply, [trapdoor] = issued(site, "amber * dune")
    assert (reply.notes, reply.gaps_spelt, len(decode(trapdoor))) == ([gaps.TOO_MANY], False, 2)
    assert len(found(site.client(), "amber * dune")) == 5


def test_a_gap_uses_up_none_of_a_prefix_s_limit(make_site):
    client = make_site(max_spellings=3).client()
    client.add("a", b"amber ww1 dune amber ww2 dune")
    assert found(client, "amber * dune", and_=["ww* dune"]) == ["a"]


def test_a_gap_is_answered_without_a_word_index(site, client, monkeypatch):
    def damaged(view):
        raise IntegrityError("damaged")

    client.add("a", b"amber ox dune")
    monkeypatch.setattr("p3_owner.search.issuing.reaches_of", damaged)
    assert found(client, "amber * dune") == ["a"]
    assert issued(site, "amber * dune")[0].notes == [gaps.NO_WORD_INDEX]


def test_the_paper_scheme_stays_as_printed(make_site):
    site = make_site(**PAPER)
    site.client().add("a", b"amber ox dune")
    reply, trapdoors = issued(site, "amber * dune")
    assert (len(trapdoors), reply.gaps_spelt, reply.notes) == (1, False, [])
