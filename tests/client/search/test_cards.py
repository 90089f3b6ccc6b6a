"""Cards open under the keys of their own segment, and each only once."""

import pytest

from p3_client.search.cards import Cards
from p3_common.errors import IntegrityError
from p3_common.formats import documents
from p3_common.formats.card_keys import CardKeys, nodes_sparing
from p3_common.wire.owner_pb2 import Documents
from p3_common.wire.sealed_pb2 import Card

TREES = {segment: CardKeys.from_root(segment * 32) for segment in (b"a", b"b")}


@pytest.fixture
def cards(monkeypatch):
    monkeypatch.setattr("p3_client.search.cards._FRESH_SECONDS", 3600)
    delegated = [tree.branches(segment, nodes_sparing([], 20)) for segment, tree in TREES.items()]
    return Cards(None, delegated, False, lambda sent, received: None)


def found(segment, *numbers):
    sealed = [
        documents.seal_card(TREES[segment].of(n), Card(name=f"{segment.decode()}{n}", words=1))
        for n in numbers
    ]
    return Documents(segment=segment, numbers=numbers, cards=sealed)


def test_segments_may_alternate_and_share_numbers(cards):
    matches, _ = cards.open([found(b"a", 1, 2), found(b"b", 1), found(b"a", 17, 0)])
    assert [match.name for match in matches] == ["a1", "a2", "b1", "a17", "a0"]


@pytest.mark.parametrize("groups", [[(3, 3)], [(3, 4), (5, 3)]])
def test_a_document_that_comes_twice_is_refused(cards, groups):
    with pytest.raises(IntegrityError, match="twice"):
        cards.open([found(b"a", *numbers) for numbers in groups])
