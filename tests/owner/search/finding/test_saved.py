"""Saved searches."""

import pytest

from p3_client import AccessError, InputError, LimitError, NotFoundError
from p3_owner.search.finding import saved
from tests.owner.search.finding.support import add, names


def test_own_ones_are_private_and_hide_shared_ones(site, client, monkeypatch):
    add(client, {"a": "simvastatin", "b": "warfarin"})
    nurse = site.client(site.add_user("nurse", "reader"))
    client.saved_add("Drugs", "simvastatin", shared=True)
    client.saved_add("mine", "warfarin")
    assert names(nurse.find("@drugs")) == ["a"] and names(nurse.find("@mine")) == []
    nurse.saved_add("drugs", "warfarin")
    assert names(nurse.find("@drugs")) == ["b"] and names(client.find("@drugs")) == ["a"]

    with pytest.raises(AccessError):
        nurse.saved_remove("drugs", shared=True)
    with pytest.raises(AccessError):
        nurse.saved_add("other", "x", shared=True)
    with pytest.raises(NotFoundError):
        nurse.saved_remove("mine")
    with pytest.raises(InputError, match="uses itself"):
        nurse.saved_add("drugs", "@drugs OR heparin")
    with pytest.raises(InputError, match="name"):
        nurse.saved_add("two words", "x")
    monkeypatch.setattr(saved, "MOST_SEARCHES", 1)
    with pytest.raises(LimitError):
        nurse.saved_add("other", "x")

    site.client(site.add_user("deputy", "admin")).saved_remove("drugs", shared=True)
    assert [each.name for each in client.saved_list()] == ["mine"]


def test_they_survive_a_recovery_and_lie_on_no_disk_in_the_clear(site, client):
    client.saved_add("gone", "heparin")
    keys = site.export_keys()
    client.saved_remove("gone")
    client.saved_add("marsh", "xylophone")
    site.recover(keys)
    assert [(each.name, each.query) for each in site.client().saved_list()] == [
        ("marsh", "xylophone")
    ]
    assert not [p for p in site.home.rglob("*") if p.is_file() and b"xylophone" in p.read_bytes()]
