"""A cloud that cheats, and the owner's check that catches it."""

from dataclasses import replace

import pytest

from p3_client import InputError, IntegrityError
from p3_cloud.search import proofs, threads
from p3_common.errors import StaleError
from p3_common.formats import segment
from p3_owner.storage.cloud import Cloud
from tests.site import PAPER
from tests.stack import Stack, by_cloud, found

NOTES = {
    "ward/a": b"known allergy to penicillin",
    "ward/b": b"no known allergy at all",
    "office/c": b"a known allergy, and a known risk",
    "ward/d": b"allergy known",
}
QUERIES = {
    "known allergy": {},
    "allergy": {},
    "known allergy to penicillin": {"or_": "no known allergy at all"},
    "known * to": {},
    "allergy known": {"words": True},
    "known": {"and_": "allergy", "not_": "risk"},
    "know* aller*": {},
    "known allergies": {"loose": True},
    "KNOWN allergy": {"literal": True, "in_": "ward", "sort": "newest", "limit": 1},
}


@pytest.fixture
def cheat(site, client, monkeypatch):
    """Gives a function that has the cloud pass each segment's matches through a filter."""
    notes = list(NOTES.items())
    client.add_many(notes[:2])
    client.add_many(notes[2:])
    honest = threads.search_segment

    def install(alter):
        def search_segment(segments, task, work):
            numbers = [number for batch in honest(segments, task, work) for number in batch]
            yield alter(task.entry.id, numbers)

        monkeypatch.setattr(threads, "search_segment", search_segment)

    return install


def place(site, name):
    return site.row(name).place


def dropping(site, name):
    return lambda where, numbers: [n for n in numbers if (where, n) != place(site, name)]


def failures(client):
    return [entry.detail for entry in client.audit() if entry.action == "verify-failed"]


def test_a_dropped_match_is_named_for_every_kind_of_query(site, client, cheat, monkeypatch):
    client = by_cloud(client)
    with monkeypatch.context() as patch:
        read = Cloud.read
        fetched = []
        patch.setattr(Cloud, "read", lambda *given: fetched.append(given) or read(*given))
        for phrase, options in QUERIES.items():
            plain = found(client, phrase, **options)
            fetched.clear()
            assert found(client, phrase, verify=True, **options) == plain != []
            assert not fetched, "the cloud sends all that is needed in one call"
    assert found(client, "known cure", verify=True) == []
    cheat(dropping(site, "ward/a"))
    assert found(client, "known allergy") == ["office/c", "ward/b"]
    for phrase, options in QUERIES.items():
        with pytest.raises(IntegrityError, match="left out ward/a"):
            found(client, phrase, verify=True, **options)
    assert failures(client) == ["it left out ward/a"] * len(QUERIES)


def test_a_dropped_match_is_named_when_the_owner_answers(site, client, cheat):
    cheat(dropping(site, "ward/a"))
    with pytest.raises(IntegrityError, match="left out ward/a"):
        found(client, "known allergy", and_="penicillin", verify=True)
    assert found(client, "penicillin", verify=True) == ["ward/a"]


def test_an_added_match_and_a_skipped_segment(site, client, cheat):
    where, number = place(site, "ward/d")
    cheat(lambda each, numbers: numbers + [number] * (each == where))
    with pytest.raises(IntegrityError, match="wrongly returned ward/d"):
        found(client, "known allergy", verify=True)
    cheat(lambda each, numbers: numbers * (each == where))
    with pytest.raises(IntegrityError, match="left out ward/a, ward/b"):
        found(client, "known allergy", verify=True)


def test_a_limit_proves_those_given_and_that_no_more_are_due(site, client, cheat):
    assert len(found(client, "known allergy", verify=True, limit=2)) == 2
    cheat(dropping(site, "ward/a"))
    assert found(client, "known allergy", verify=True, limit=2) == ["office/c", "ward/b"]
    with pytest.raises(IntegrityError, match="left out ward/a"):
        found(client, "known allergy", verify=True, limit=3)
    where, number = place(site, "ward/d")
    cheat(lambda each, numbers: [number] * (each == where))
    with pytest.raises(IntegrityError, match="wrongly returned ward/d"):
        found(client, "known allergy", verify=True, limit=1)


def test_an_altered_page(site, client, cheat, monkeypatch):
    pages_read = proofs.pages_read

    def altered(segments, search):
        for reply in pages_read(segments, search):
            reply.data = bytes([reply.data[0] ^ 1]) + reply.data[1:]
            yield reply

    monkeypatch.setattr(proofs, "pages_read", altered)
    with pytest.raises(IntegrityError, match="failed verification"):
        found(client, "known allergy", verify=True)
    assert len(failures(client)) == 1


def test_a_cloud_cannot_take_back_its_answer_once_it_is_asked_for_proof(
    site, client, cheat, monkeypatch
):
    """Or it could cheat in every search, and be honest in the second try of a checked one."""
    pages_read, drop = proofs.pages_read, dropping(site, "ward/a")
    asked = []

    def stale_at_first(segments, search):
        asked.append(search)
        if len(asked) == 1:
            raise StaleError("The collection changed.")
        return pages_read(segments, search)

    cheat(lambda where, numbers: numbers if asked else drop(where, numbers))
    monkeypatch.setattr(proofs, "pages_read", stale_at_first)
    with pytest.raises(IntegrityError, match="gave no proof"):
        found(client, "known allergy", verify=True)
    assert len(failures(client)) == 1


def test_a_compaction_before_the_proof_is_no_fault(site, client, cheat, monkeypatch):
    prove = Cloud.prove

    def after_a_compaction(self, trapdoor):
        monkeypatch.setattr(Cloud, "prove", prove)
        site.upkeep("Compact")
        return prove(self, trapdoor)

    monkeypatch.setattr(Cloud, "prove", after_a_compaction)
    assert found(client, "known allergy", verify=True) == ["office/c", "ward/a", "ward/b"]
    assert Cloud.prove is prove and failures(client) == []


def test_a_whole_other_index_with_a_sound_tree(site, client, cheat, monkeypatch):
    """The cloud answers and proves from an index in which the phrase is not."""
    first, second = site.owner.collection.snapshot().manifest.segments
    assert first.index_size == second.index_size
    other = (site.store / "segments" / second.id.hex()).read_bytes()

    def from_other(segments, search):
        search.tasks = [replace(task, entry=second) for task in search.tasks]
        for reply, task in zip(pages_read(segments, search), (first, second), strict=True):
            reply.segment = task.id
            yield reply

    def read_other(self, where, ranges):
        return iter([other[offset : offset + length] for offset, length in ranges])

    assert other[segment.INDEX_OFFSET :][: second.index_size].endswith(second.index_root)
    pages_read = proofs.pages_read
    cheat(lambda each, numbers: numbers * (each == second.id))
    monkeypatch.setattr(proofs, "pages_read", from_other)
    monkeypatch.setattr(Cloud, "read", read_other)
    with pytest.raises(IntegrityError, match="failed verification"):
        found(client, "known allergy", verify=True)


def test_an_answer_from_an_older_state(site, client, cheat):
    older = site.owner.collection.snapshot().manifest
    removed = place(site, "ward/b")
    client.add("ward/e", b"known allergy")
    cheat(lambda each, numbers: numbers * (each in older.by_id))
    with pytest.raises(IntegrityError, match="left out ward/e"):
        found(client, "known allergy", verify=True)
    client.remove("ward/b")
    cheat(lambda each, numbers: numbers + [removed[1]] * (each == removed[0]))
    with pytest.raises(IntegrityError, match="not in the collection"):
        found(client, "known allergy", verify=True)


def test_within_folders_and_by_command(site, client, cheat):
    profile = site.add_user("nurse", "reader", "ward")
    assert found(site.client(profile), "known allergy", verify=True) == ["ward/a", "ward/b"]
    cheat(lambda each, numbers: [])
    stack = Stack(site.home)
    search = ("search", "known allergy", "--profile", profile)
    for done in (
        stack.p3(*search, "--verify", "-c", status=2),
        stack.p3(*search, "-l", status=2, env={"P3_VERIFY": "1"}),
    ):
        assert done.out == "" and "left out ward/a, ward/b." in done.err


def test_the_paper_scheme_refuses(make_site):
    with pytest.raises(InputError, match="no Merkle tree"):
        make_site(**PAPER).client().search("text", verify=True)
