"""A search makes arrays as long as the collection, and too few objects to cause a collection."""

import gc

import pytest

from p3_common.schemes.base import Work
from p3_owner.search.finding.fields.view import FieldView
from p3_owner.search.finding.leaves.words import Words


@pytest.fixture
def garbage():
    """Gives what only the collector of cycles could free."""

    def collected():
        gc.set_debug(gc.DEBUG_SAVEALL)
        gc.collect()
        return list(gc.garbage)

    gc.disable()
    yield collected
    gc.set_debug(0)
    gc.garbage.clear()
    gc.enable()


def test_a_search_frees_its_arrays_as_it_ends(client, garbage):
    records = [{"hr": rate, "ward": f"w{rate % 3}", "note": "red alarm"} for rate in range(99, 139)]
    client.append("beds/1", records)
    gc.collect()
    for query in ("alarm", "hr>=99 -ward=w7", '"red alarm" OR ~alarn', "note:red al*", "in:beds"):
        assert client.find(query, count_by="ward").total == 40
    assert client.find("alarm hr>120", per="ward").total == 3
    assert client.find("alarn").total == 0
    assert len(list(client.search("red alarm", not_=["green alarm"]))) == 40
    assert client.complete("al") == ["alarm"]
    assert not set(map(type, garbage())) & {FieldView, Words, Work}
