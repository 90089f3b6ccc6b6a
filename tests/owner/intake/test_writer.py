"""Whose turn it is, and what lands together. Gates hold the writer, so nothing depends on speed."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from datetime import UTC, datetime

import pytest

from p3_client import UnavailableError
from p3_owner.intake.writer import Writer
from p3_owner.storage.cloud import Cloud
from tests.stack import found, wait_for

FAR_AHEAD = datetime(2200, 1, 1, tzinfo=UTC)
LARGE = b"filler " * 298 + b"the end"
"""With segments of 2,000 words."""


class Traffic:
    """Calls in the background, and gates at which the owner's calls to the cloud stop."""

    def __init__(self, monkeypatch, pool):
        self._monkeypatch, self._pool = monkeypatch, pool
        self._updates = []
        self._waiting = set()
        self.gates = []
        updating, writer_s_wait = Writer.updating, Writer._wait_for

        @contextmanager
        def noted(writer, update):
            self._updates.append((update, threading.get_ident()))
            with updating(writer, update):
                yield update

        def noted_wait(writer, condition):
            def is_met():
                met = condition()
                (self._waiting.discard if met else self._waiting.add)(threading.get_ident())
                return met

            writer_s_wait(writer, is_met)

        monkeypatch.setattr(Writer, "updating", noted)
        monkeypatch.setattr(Writer, "_wait_for", noted_wait)

    def start(self, call, *arguments, **options):
        """Returns once the call's first update is queued, or waits in the writer."""
        count = len(self._updates)
        future = self._pool.submit(call, *arguments, **options)
        wait_for(lambda: len(self._updates) > count)
        update, thread = self._updates[count]
        wait_for(lambda: update.closed or thread in self._waiting)
        return future

    def hold(self, method, *, then=None):
        """Stops the next call of that method."""
        gate, original, first = Gate(), getattr(Cloud, method), threading.Lock()

        def held(*arguments):
            if first.acquire(blocking=False):
                gate.reached.set()
                gate.opened.wait()
                if then:
                    raise then
            return original(*arguments)

        self._monkeypatch.setattr(Cloud, method, held)
        self.gates.append(gate)
        return gate


class Gate:
    def __init__(self):
        self.reached, self.opened = threading.Event(), threading.Event()


@pytest.fixture
def traffic(monkeypatch):
    with ThreadPoolExecutor(16) as pool:
        yield (traffic := Traffic(monkeypatch, pool))
        for gate in traffic.gates:
            gate.opened.set()


def held_at(gate, traffic, *call):
    future = traffic.start(*call)
    assert gate.reached.wait(60)
    return future


def lines(client, stream):
    return client.get(stream).decode().splitlines()


def test_a_file_and_a_table_that_has_a_record_of_its_name_take_turns(client, traffic):
    gate = traffic.hold("put_segment")
    calls = [held_at(gate, traffic, client.add, "first", b"keeps the writer busy")]
    calls.append(traffic.start(client.add, "v.csv#1", b"an acknowledged file"))
    calls.append(traffic.start(client.add, "v.csv", b"ward\neast wing\n"))
    gate.opened.set()
    assert [call.result(60).added for call in calls] == [1, 1, 1]
    assert found(client, "east wing") == ["v.csv#1"]
    client.restore("v.csv#1")
    assert client.get("v.csv#1") == b"an acknowledged file"


def test_a_removal_has_its_turn_before_the_appends_that_come_after_it(client, traffic):
    for stream in ("ward/a", "ward/b"):
        client.append(stream, ["old"])
    gate = traffic.hold("put_segment")
    calls = [held_at(gate, traffic, client.append, "ward/a", ["before"])]
    removal = traffic.start(client.remove, "ward", recursive=True, until=FAR_AHEAD)
    calls += [traffic.start(client.append, stream, ["after"]) for stream in ("ward/b", "ward/a")]
    gate.opened.set()
    assert [call.result(60).added for call in calls] == [1, 1, 1]
    assert removal.result(60) == 3
    assert lines(client, "ward/a") == lines(client, "ward/b") == ["after"]


def test_appends_that_wait_share_a_commit_and_a_repeat_among_them_is_known(site, client, traffic):
    gate = traffic.hold("put_segment")
    calls = [held_at(gate, traffic, client.append, "s", ["a"], "a")]
    calls += [traffic.start(client.append, "s", [key], key) for key in "bacb"]
    gate.opened.set()
    assert [call.result(60).added for call in calls] == [1, 1, 0, 1, 0]
    assert lines(client, "s") == ["a", "b", "c"] and site.status().segments == 2


def test_devices_wait_neither_for_a_large_add_nor_for_a_removal_behind_it(make_site, traffic):
    client = make_site(segment_words=2000).client()
    client.add("ward/book", b"a draft")
    client.append("ward/pump", ["old"])
    gate = traffic.hold("put_segment")
    add = held_at(gate, traffic, client.add, "ward/book", LARGE)
    removal = traffic.start(client.remove, "ward", recursive=True)
    for stream in ("ward/pump", "other"):
        assert traffic.start(client.append, stream, ["meanwhile"]).result(60).added == 1
    assert traffic.start(client.remove, "other").result(60) == 1
    assert not (add.done() or removal.done())
    gate.opened.set()
    assert (add.result(60).added, removal.result(60)) == (1, 3)
    assert list(client.names()) == []


@pytest.mark.parametrize("fails", [False, True])
def test_the_parts_of_a_file_are_built_side_by_side_and_land_in_order(make_site, traffic, fails):
    site = make_site(segment_words=2000, build_words=8000)
    client = site.client()
    client.add("t.csv", b"id,note\ngone,old row\n", id_field="id")
    table = b"id,note\n" + b"".join(b"r%d,new row\n" % number for number in range(80))
    gate = traffic.hold("put_segment", then=UnavailableError("Lost.") if fails else None)
    before = len(site.segment_files())
    add = held_at(gate, traffic, lambda: client.add("t.csv", table, id_field="id"))
    wait_for(lambda: len(site.segment_files()) == before + 2)
    client.append("log", ["a commit that passes them"])
    assert found(client, "old row") == ["t.csv#gone"]
    gate.opened.set()
    if fails:
        with pytest.raises(UnavailableError):
            add.result(60)
        client.add("t.csv#later", b"waits for every part of that file")
        assert found(client, "old row") == ["t.csv#gone"]
        landed = set(found(client, "new row"))
        assert landed == {f"t.csv#r{number}" for number in range(len(landed))}
        client.remove("t.csv#later")
        client.add("t.csv", table, id_field="id")
    else:
        add.result(60)
    assert found(client, "old row") == [] and len(found(client, "new row")) == 80
    assert client.get("t.csv") == table


def test_a_large_build_waits_for_memory_and_a_small_one_does_not(make_site, traffic):
    client = make_site(segment_words=2000, build_words=500).client()
    gate = traffic.hold("put_segment")
    first = held_at(gate, traffic, client.add, "first", LARGE)
    second = traffic.start(client.add, "second", LARGE)
    client.add("small", b"the end")
    assert found(client, "the end") == ["small"]
    gate.opened.set()
    assert first.result(60).added == second.result(60).added == 1


def test_an_append_does_not_pass_a_large_one_to_its_stream(make_site, traffic):
    client = make_site(segment_words=2000).client()
    gate = traffic.hold("put_segment")
    large = held_at(gate, traffic, client.append, "s", ["early"] * 10)
    small = traffic.start(client.append, "s", ["late"])
    client.append("other", ["a commit that passes them"])
    assert found(client, "late") == []
    gate.opened.set()
    assert (large.result(60).added, small.result(60).added) == (10, 1)
    assert lines(client, "s") == ["early"] * 10 + ["late"]


def test_files_with_a_number_sign_in_their_names_still_share_a_commit(site, client):
    client.add_many((f"C#/visit #{number}", b"a note") for number in range(5))
    assert site.status().segments == 1


def test_a_large_add_is_built_by_another_process(make_site, monkeypatch):
    client = make_site(segment_words=100_000).client()
    monkeypatch.delattr(Cloud, "put_segment")
    client.add("book", b"filler " * 20_000 + b"the end")
    assert found(client, "filler the end") == ["book"]
