"""A search makes arrays as long as the collection, and too few objects to cause a collection."""

import gc
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from p3_client import LimitError
from p3_cloud.search.running import Search
from p3_common.evaluation import SegmentTask
from p3_common.schemes.base import Work
from p3_common.system.turns import Turns
from p3_owner.search.finding.answers import grouping
from p3_owner.search.finding.fields.view import FieldView
from p3_owner.search.finding.leaves.words import Words
from tests.stack import found, wait_for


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


def alive(*kinds):
    return [each for each in gc.get_objects() if type(each) in kinds]


def none_is_left_of(*kinds):
    """Gives a condition that ignores what earlier tests have left."""
    gc.collect()
    before = alive(*kinds)
    return lambda: len(alive(*kinds)) == len(before)


def test_a_refused_find_frees_its_arrays(client, garbage, monkeypatch):
    client.append("beds/1", [{"hr": rate, "note": "alarm"} for rate in range(5)])
    monkeypatch.setattr(grouping, "MOST_GROUPS", 2)
    is_freed = none_is_left_of(FieldView, Words)
    with pytest.raises(LimitError):
        client.find("alarm", count_by="hr")
    wait_for(is_freed, 10)


def test_a_search_that_fails_frees_its_trapdoors(client, garbage, monkeypatch):
    def refuse(*_):
        raise LimitError("No more.")

    client.add("a", b"red ward bed alarm")
    is_freed = none_is_left_of(Search, SegmentTask)
    monkeypatch.setattr(Search, "found", refuse)
    with pytest.raises(LimitError):
        found(client, "red * * alarm")
    wait_for(is_freed, 10)


def test_a_search_that_is_cancelled_before_its_turn_frees_its_trapdoors(site, garbage, monkeypatch):
    client, take, end = site.client(), Turns.take, Search.end
    waiting, ended = threading.Event(), threading.Event()

    def held(turns):
        if threading.current_thread().name.startswith("search"):
            waiting.set()
            ended.wait(60)
        take(turns)

    client.add("a", b"red ward bed alarm")
    is_freed = none_is_left_of(Search, SegmentTask)
    monkeypatch.setattr(Turns, "take", held)
    monkeypatch.setattr(Search, "end", lambda search: (end(search), ended.set()))
    with ThreadPoolExecutor(1) as pool:
        pool.submit(found, client, "red * * alarm")
        assert waiting.wait(60)
        client.close()
    assert ended.wait(60)
    wait_for(is_freed, 10)
