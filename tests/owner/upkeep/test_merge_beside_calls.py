"""A background merge holds no lock while it reads, so calls go on beside it."""

import pytest

from p3_owner.collection.progress import Progress
from p3_owner.collection.snapshots.snapshot import Snapshot
from tests.stack import found


def merge_all(site):
    site.owner.merger.rebuild(
        [list(site.owner.collection.snapshot().manifest.segments)], Progress()
    )


@pytest.mark.parametrize("moment", ["before", "after"])
def test_a_document_removed_as_a_merge_lists_it_goes_to_the_trash_once(
    site, client, monkeypatch, moment
):
    client.add_many([("kept", b"heart attack"), ("removed", b"heart failure")])
    scan = Snapshot.kept_in

    def interrupted(snapshot, segment):
        rows = scan(snapshot, segment)
        client.remove("removed")
        return rows if moment == "after" else scan(snapshot, segment)

    monkeypatch.setattr(Snapshot, "kept_in", interrupted)
    merge_all(site)
    (entry,) = site.owner.collection.snapshot().manifest.segments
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
