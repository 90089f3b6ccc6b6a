"""Keys that come ahead of the matches save a call, and open nothing that the owner would refuse."""

import pytest

from p3_client import AccessError
from p3_client.search import cards
from p3_cloud.servicer import CloudServicer
from p3_common.formats.card_keys import CardKeys
from p3_common.wire import cloud_pb2
from p3_common.wire import owner_pb2 as wire
from p3_owner.search import delegating
from p3_owner.search.releasing import KeyRelease
from tests.stack import found

NOTES = {f"ward/{n}": b"heart attack" for n in range(3)}
NOTES |= {"ward/apart": b"a b c d x b c d e", "ward/whole": b"a b c d e", "lab/0": b"heart attack"}
EVERY_ATTACK = ["lab/0", "ward/0", "ward/1", "ward/2"]


@pytest.fixture
def releases(client, monkeypatch):
    """For each call for keys, how many it asked for."""
    client.add_many(NOTES.items())
    counts, release = [], KeyRelease.release

    def counted(self, caller, request):
        counts.append(sum(len(each.numbers) for each in request.documents))
        return release(self, caller, request)

    monkeypatch.setattr(KeyRelease, "release", counted)
    return counts


def issued_to(session):
    request = wire.TrapdoorRequest(phrase="heart attack", card_keys=True)
    return session.ask(lambda owner: owner.IssueTrapdoor(request, timeout=30))


def test_names_need_no_second_call_unless_too_much_was_removed(client, releases, monkeypatch):
    client.remove("ward/2")
    assert found(client, "heart attack") == EVERY_ATTACK[:3] and not releases
    monkeypatch.setattr(delegating, "_MOST_KEYS", 1)
    client.remove("ward/1")
    assert found(client, "heart attack") == EVERY_ATTACK[:2] and releases == [2]


def test_the_keys_are_those_of_the_live_cards_alone(site, client, releases):
    removed = site.row("ward/1").number
    client.remove("ward/1")
    (entry,) = site.owner.collection.snapshot().manifest.segments
    own = site.owner.keys.keyring.keys_of(entry)
    (branches,) = issued_to(site.session()).card_keys
    keys = CardKeys.from_branches(branches)
    for number in set(range(len(NOTES))) - {removed}:
        assert keys.of(number) == own.card(number) != own.content(number)
    with pytest.raises(KeyError):
        keys.of(removed)


def test_a_user_with_folders_gets_each_key_on_request(site, releases):
    profile = site.add_user("nurse", "reader", "ward")
    assert not issued_to(site.session(profile)).card_keys
    assert found(site.client(profile), "heart attack") == EVERY_ATTACK[1:] and releases == [3]


def test_a_proposal_has_no_card_and_is_no_match(site, releases):
    profile = site.add_user("nurse", "reader", "ward")
    session = site.session(profile)
    asked = wire.TrapdoorRequest(phrase="a b c d e")
    trapdoor = session.ask(lambda owner: owner.IssueTrapdoor(asked, timeout=30)).trapdoor

    def replies(**options):
        request = cloud_pb2.SearchRequest(trapdoor=trapdoor, **options)
        return session.cloud.call(lambda link: list(link.stub.Search(request, timeout=30)))

    (proposed,) = replies(proposals=True)[0].proposed
    assert len(proposed.numbers) == 2 and not proposed.cards
    assert not any(reply.proposed for reply in replies())
    assert found(site.client(profile), "a b c d e") == ["ward/whole"] and releases == [2]


@pytest.mark.parametrize("folders", [(), ("ward",)])
def test_a_revocation_ends_a_search_that_is_no_longer_quick(
    site, client, releases, monkeypatch, folders
):
    nurse, opening = site.client(site.add_user("nurse", "reader", *folders)), cards.Cards.open
    monkeypatch.setattr(cards, "_FRESH_SECONDS", 0)
    monkeypatch.setattr(cards.Cards, "open", lambda *a: client.revoke_user("nurse") or opening(*a))
    with pytest.raises(AccessError, match="revoked"):
        found(nurse, "heart attack")


def test_a_cloud_cannot_hide_verified_matches_beside_proposals(make_site, monkeypatch):
    search = CloudServicer.Search

    def hiding(self, request, context):
        for reply in search(self, request, context):
            yield cloud_pb2.SearchResponse(matches=reply.matches, proposed=[wire.Documents()])
            reply.ClearField("matches")
            yield reply

    monkeypatch.setattr(CloudServicer, "Search", hiding)
    site = make_site()
    site.client().add_many(NOTES.items())
    nurse = site.client(site.add_user("nurse", "reader", "ward"))
    assert found(nurse, "heart attack", verify=True) == EVERY_ATTACK[1:]


@pytest.mark.parametrize("folders", [(), ("ward",)])
def test_the_cloud_s_request_does_not_show_whether_it_will_be_checked(
    make_site, monkeypatch, folders
):
    seen, search = [], CloudServicer.Search

    def noting(self, request, context):
        seen.append([(field.name, value) for field, value in request.ListFields()[1:]])
        return search(self, request, context)

    monkeypatch.setattr(CloudServicer, "Search", noting)
    site = make_site()
    site.client().add_many(NOTES.items())
    nurse = site.client(site.add_user("nurse", "reader", *folders))
    assert found(nurse, "heart attack", verify=True) == found(nurse, "heart attack") != []
    assert seen[0] == seen[1] != []
