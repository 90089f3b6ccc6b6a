"""Reading a large original's text fetches only the sealed copy of that text."""

import pytest

from p3_client.connection import session
from p3_common.formats import documents
from p3_common.wire.owner_pb2 import TrapdoorRequest

TEXT = "A quixotic scan of the left ventricle"


def letter(text, padding):
    """A page that is large for its picture."""
    return f'<html><p>{text}</p><img src="data:image/png;base64,{"A" * padding}"></html>'.encode()


LETTERS = {f"{n}.html": letter(f"{TEXT} {n}", size) for n, size in enumerate((400_000, 9, 300_000))}


@pytest.fixture
def fetched(monkeypatch):
    """The size of each sealed content that a client has received."""
    sizes, emptied = [], session._emptied
    monkeypatch.setattr(session, "_emptied", lambda b: sizes.append(b.tell()) or emptied(b))
    return sizes


def test_the_copy_outlives_merges_lost_files_and_a_recovery(site, client, fetched):
    def require_small_fetches(client):
        fetched.clear()
        assert [client.text(name).content.strip() for name in LETTERS] == [
            f"{TEXT} {n}" for n in "012"
        ]
        assert len(fetched) == 3 and max(fetched) < 2000
        assert {name: client.get(name) for name in LETTERS} == LETTERS

    client.add_many(LETTERS.items())
    client.add("other", b"text")
    require_small_fetches(client)
    site.upkeep("Compact")
    require_small_fetches(client)
    site.stop()
    for path in (site.home / "owner" / "segments").iterdir():
        path.unlink()
    require_small_fetches(site.start().client())
    require_small_fetches(site.recover(site.export_keys()).client())
    assert site.upkeep("Check", full=True) == []
    assert not any(b"quixotic" in path.read_bytes() for path in site.store.glob("segments/*"))


def test_the_copy_is_erased_with_its_document(site, client):
    client.add_many(LETTERS.items())
    client.remove("0.html")
    site.upkeep("Compact")
    [segment] = site.owner.collection.snapshot().segments.values()
    copies = segment.text_copies(range(segment.entry.documents))
    assert [segment.names[number] for number in copies] == [b"2.html"]
    assert site.segment_files() == {segment.entry.id.hex()}


def test_a_user_is_told_only_of_copies_in_their_folders(site, client):
    client.add_many([("ward/0.html", LETTERS["0.html"]), ("lab/1.html", LETTERS["1.html"])])
    request = TrapdoorRequest(phrase="left ventricle")
    for folder in ("ward", "lab"):
        user = site.session(site.add_user(folder, "reader", folder))
        issued = user.ask(lambda owner: owner.IssueTrapdoor(request, timeout=60))
        assert issued.has_text_copies == (folder == "ward")


def test_a_phrase_s_snippets_fetch_only_the_copies(client, fetched):
    client.add_many(LETTERS.items())
    hits = list(client.search("left ventricle", prefetch=True))
    assert all(TEXT in hit.snippets()[0] for hit in hits)
    assert len(fetched) == 3 and max(fetched) < 2000
    assert {hit.name: hit.read() for hit in hits} == LETTERS


def test_a_card_does_not_count_the_documents_around_it(site, client, monkeypatch):
    client.add_many([("lab/a.html", LETTERS["0.html"]), ("lab/b.html", LETTERS["2.html"])])
    client.move("lab", "ward")
    cards, open_card = [], documents.open_card
    nurse = site.client(site.add_user("nurse", "reader", "ward"))
    with monkeypatch.context() as patched:
        patched.setattr(documents, "open_card", lambda *a: cards.append(open_card(*a)) or cards[-1])
        assert len(list(nurse.search("left ventricle"))) == 2
    assert min(min(card.text_copy.offset, card.arrived) for card in cards) >= 1 << 63
    again = site.recover(site.export_keys()).owner.collection.versions
    assert {again.find(f"ward/{n}.html").about.arrived for n in "ab"} == {1, 2}
