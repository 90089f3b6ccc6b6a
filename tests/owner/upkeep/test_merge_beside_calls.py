"""A background merge holds no lock while it reads, and makes way for the calls that are served."""

import pytest

from p3_owner.collection.catalog import Catalog
from p3_owner.collection.progress import Progress
from p3_owner.upkeep import background
from tests.stack import found


def merge_all(site):
    site.owner.merger.rebuild([list(site.owner.collection.current().segments)], Progress())


@pytest.mark.parametrize("moment", ["before", "after"])
def test_a_document_removed_as_a_merge_lists_it_goes_to_the_trash_once(
    site, client, monkeypatch, moment
):
    client.add_many([("kept", b"heart attack"), ("removed", b"heart failure")])
    scan = Catalog.scan_segment

    def interrupted(catalog, segment):
        rows = scan(catalog, segment)
        client.remove("removed")
        return rows if moment == "after" else scan(catalog, segment)

    monkeypatch.setattr(Catalog, "scan_segment", interrupted)
    merge_all(site)
    (entry,) = site.owner.collection.current().segments
    assert entry.documents == 2 and found(client, "heart") == ["kept"]
    client.restore("removed")
    assert client.get("removed") == b"heart failure"


def test_a_read_of_a_place_that_a_merge_vacated_is_audited_under_its_name(site, client):
    names = ["a", "ward/née", "ward/😀 b"]
    client.add_many((name, f"heart {name}".encode()) for name in names)
    hits = list(client.search("heart"))
    merge_all(site)
    for hit in hits:
        assert hit.read() == f"heart {hit.name}".encode()
    assert sorted(each.detail for each in client.audit() if each.action == "read") == names


@pytest.mark.parametrize(
    ("is_serving", "phase", "rests"), [(True, 0.2, [0.8]), (True, 1.2, []), (False, 0.2, [])]
)
def test_a_merge_rests_half_of_the_time_only_while_calls_are_served(
    monkeypatch, is_serving, phase, rests
):
    class Clock:
        monotonic, sleep = lambda: 6 + phase, (slept := []).append

    monkeypatch.setattr(background, "_REST_SECONDS", 1)
    monkeypatch.setattr(background, "time", Clock)
    background._Courteous(lambda: is_serving).reach(1)
    assert Clock.slept == pytest.approx(rests)
