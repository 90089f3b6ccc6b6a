"""Two collections differ only in what a user cannot see. All that the user is told is the same."""

import pytest

from p3_client import P3Error
from p3_common.wire import owner_pb2 as wire
from tests.site import Site

OWN = [
    *((f"ward/a/{n:02}", b"heart attack on the ward " + b"again " * n) for n in range(20)),
    ("ward/r.jsonl", b'{"note": "chest pain"}\n' * 400),
    ("ward/b/cardiac", b"cardiac arrest, then a fractured rib on 2020-03-04"),
    ("ward/b/gap", b"amber pale dune. INR >2"),
    ("ward/b/apart", b"dune amber arrears card"),
    ("ward/b/wordy", b"slow start threshold " + b" ".join(b"word%d" % n for n in range(40))),
]
# It has the user's words in other orders, their near spellings, and words of its own.
HIDDEN = (
    "heart attack on the ward again. cardio arrest cardamom arrears card arrears. amber card dune "
    "amber arrears dune. fracture rib fractures hearts attacks secret 4 March 2020 INR <2 "
    + " ".join(f"slow word{n} threshold heart{n}" for n in range(60))
)
SEARCHES = [
    *({"phrase": each} for each in ("heart", "hear*", "secret", "secrat", "heart attack")),
    *({"phrase": each} for each in ("heart attack on the ward", "card* arr*", "heart* attack")),
    *({"phrase": each} for each in ("amber * dune", "slow * threshold", "amber * * arrears")),
    *({"phrase": each} for each in ("chest pain", "attack heart", "cardio arrest", "word* word*")),
    {"phrase": "ward heart", "words": True},
    {"phrase": "fracture rib", "loose": True},
    {"phrase": "INR >2", "literal": True},
    {"phrase": "heart attack", "not_": "again again", "verify": True},
    {"phrase": "again", "sort": "relevance", "limit": 3},
    {"phrase": "heart attack", "in_": "ward/b"},
]
FINDS = [
    *({"query": each} for each in ("heart again", "hear*", "*art*", "*ears", "fracture~")),
    *({"query": each} for each in ("secret", "secrat", "hearts", "heart secret", "in:secret")),
    *({"query": each} for each in ('"heart attack" -again', '"amber * dune"', "2020-03-04")),
    {"query": '"slow * threshold" OR cardiac', "verify": True},
    {"query": "heart", "count_by": ["folder", "year"]},
    {"query": "cardiac amber", "per": "folder"},
    {"query": "again", "limit": 7},
    {"query": ""},
]


def nurse_of(home, hidden):
    site = Site(home, max_spellings=32).start()
    admin = site.client()
    # So many records that a long list is decided in two parts, where nothing is hidden.
    records = b'{"note": "heart attack on the ward, chest pain"}\n' * 5000
    others = [("secret/r.jsonl", records), ("secret/heart attack", HIDDEN.encode())]
    others += [("secret/gone", HIDDEN.encode()), ("secret/picture.bin", bytes(100))]
    others += [("secret/large.html", b"<p>heart</p><!--%s-->" % (b"x" * 400_000))]
    admin.add_many(OWN + others * hidden)
    assert len(site.segment_files()) == 1
    if hidden:
        admin.remove("secret/gone")
        admin.add("secret/later", HIDDEN.encode())
    profile = site.add_user("nurse", "reader", "ward")
    return site, profile


@pytest.fixture(scope="module")
def both(tmp_path_factory):
    made = [nurse_of(tmp_path_factory.mktemp("site"), hidden) for hidden in (False, True)]
    assert [site.client().status().documents > 5000 for site, _ in made] == [False, True]
    yield made
    for site, _ in made:
        site.close()


def alike(both, observe):
    def outcome(site, profile):
        try:
            return observe(site.client(profile))
        except P3Error as error:
            return type(error), str(error)

    alone, among_others = (outcome(*each) for each in both)
    assert alone == among_others
    return alone


def told(results):
    hits = sorted((hit.name, hit.score, hit.size) for hit in results)
    said = results.understood, results.notes, results.cloud_saw, results.hints
    return hits, said, results.unsearchable, results.stats.candidates, results.stats.pairings


@pytest.mark.parametrize("asked", SEARCHES, ids=str)
def test_a_search_tells_the_same(both, asked):
    alike(both, lambda nurse: told(nurse.search(**asked)))


@pytest.mark.parametrize("asked", FINDS, ids=str)
def test_a_find_tells_the_same(both, asked):
    def observe(nurse):
        results = nurse.find(**asked)
        counted = results.total, results.tallies, results.groups, results.unknown_words
        later = results.cursor and told(nurse.find(**asked, cursor=results.cursor))
        return told(results), counted, len(results.cursor or ""), later

    assert len(alike(both, observe)) == 4, "it was refused"


@pytest.mark.parametrize("query", ["heart again", '"heart attack"', '"amber * dune"', "secret"])
def test_the_bytes_differ_only_by_chance(both, query):
    """Ranks are random and differ in length, and timing cuts an answer into messages."""
    alone, among_others = (site.client(profile).find(query).stats for site, profile in both)
    assert alone.sent_bytes == pytest.approx(among_others.sent_bytes, abs=100)
    assert alone.received_bytes == pytest.approx(among_others.received_bytes, abs=100)


def test_completions_are_the_same(both):
    words = alike(both, lambda nurse: [nurse.complete(start) for start in ("hea", "car", "sec")])
    assert words == [["heart"], ["cardiac", "card"], []]


@pytest.mark.parametrize(
    "phrase", ["heart attack", "card* arr*", "amber * dune", "slow * threshold"]
)
def test_the_owner_s_reply_is_the_same_but_for_its_random_bytes(both, phrase):
    def reply(site, profile):
        asked = wire.TrapdoorRequest(phrase=phrase)
        issued = site.session(profile).ask(lambda owner: owner.IssueTrapdoor(asked, timeout=60))
        size, issued.trapdoor, issued.manifest = issued.ByteSize(), b"", 0
        issued.ClearField("cloud_addresses")
        return size, issued

    assert reply(*both[0]) == reply(*both[1])


def test_the_cases_reach_a_spelt_gap_a_limit_and_a_refusal(both):
    site, profile = both[1]
    nurse = site.client(profile)
    notes = [nurse.search(each).notes for each in ("amber * dune", "slow * threshold")]
    assert list(map(bool, notes)) == [False, True]
    with pytest.raises(P3Error, match="more than 32"):
        nurse.search("word* word*")
