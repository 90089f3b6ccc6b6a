"""Each limit, just under and just over; and what keeps one user from harming the others."""

import os
import signal
import sys
import threading
import time
import zipfile
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import psutil
import pytest

from p3_client import LimitError, UnreadableError
from p3_cloud.search import threads
from p3_common.errors import BusyError
from p3_common.rpc import quotas
from p3_common.system.machine import cores
from p3_common.wire import owner_pb2 as wire
from p3_owner.collection.names import RECORD_SUFFIXES
from p3_owner.intake.parsing import parsers
from p3_owner.search.issuing import Trapdoors
from p3_readers import file_types as formats
from p3_readers import reading as readers
from tests.stack import found, wait_for


def test_words_in_a_phrase(client):
    words = [f"w{i}" for i in range(65)]
    client.add("a", " ".join(words).encode())
    assert found(client, " ".join(words[:64])) == found(client, "w0" + " *" * 62 + " w63") == ["a"]
    for phrase in (" ".join(words), "w0" + " *" * 63 + " w64", "w " * 2_000_000):
        with pytest.raises(LimitError):
            client.search(phrase)


def test_phrases_in_a_query(client):
    client.add("a", b"text")
    assert found(client, "text", or_=["x"] * 5, and_=["text"] * 5, not_=["y"] * 5) == ["a"]
    with pytest.raises(LimitError, match="17 phrases"):
        client.search("text", or_=["x"] * 16)


def test_the_size_of_a_document(make_site):
    client = make_site(max_document_bytes=1000, max_document_words=50).client()
    line = b'{"note": "%s"}\n'
    client.add_many([("bytes.txt", b"x" * 1000), ("words", b"w " * 50)])
    assert client.add("streamed.jsonl", line % (b"w " * 50) * 100).added == 100
    for name, content, cause in (
        ("bytes.txt", b"x" * 1001, "limit"),
        ("no-extension", b"x" * 1001, "limit"),
        ("words", b"w " * 51, "limit of 50 words"),
        ("streamed.jsonl", line % (b"x" * 1001), "limit"),
        ("streamed.jsonl", line % (b"w " * 51), "limit of 50 words"),
    ):
        with pytest.raises(UnreadableError, match=cause):
            client.add(name, content)
    assert len(list(client.names())) == 102 and client.get("words") == b"w " * 50


def test_json_nesting(client):
    client.add("a.json", b"[" * 200 + b'"deep"' + b"]" * 200)
    for depth in (201, 1_000_000):
        with pytest.raises(UnreadableError, match="200"):
            client.add("a.json", b"[" * depth + b'"other"' + b"]" * depth)
    assert found(client, "deep") == ["a.json"]


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_the_real_limits_refuse_under_a_cap_on_memory(make_stack, tmp_path):
    stack = make_stack(parser_memory=400 << 20).up()
    owner = psutil.Process(stack.pid("owner"))
    stack.p3("add", "-", "--name", "warm-up", stdin=b"text")
    before = owner.memory_info().rss
    with open(tmp_path / "bytes.txt", "wb") as file:
        file.truncate((256 << 20) + 1)
    (tmp_path / "words.txt").write_bytes(b"w " * 8_000_001)
    with zipfile.ZipFile(
        tmp_path / "unpacks.docx", "w", zipfile.ZIP_DEFLATED, compresslevel=1
    ) as z:
        z.writestr("[Content_Types].xml", "<Types/>")
        with z.open("word/document.xml", "w") as member:
            member.writelines([b" " * (1 << 20)] * 257)
    lines = stack.p3("add", tmp_path, status=3).err.splitlines()
    assert ["limit" in line and "memory" not in line for line in lines] == [True] * 3 + [False]
    assert stack.p3("ls").out == "warm-up\n"
    with open(f"/proc/{owner.pid}/status") as status:
        peak = next(int(line.split()[1]) << 10 for line in status if line.startswith("VmHWM"))
    assert peak - before < 150 << 20


def test_requests_a_second(make_site, monkeypatch):
    clock = SimpleNamespace(now=time.monotonic() + 1000)
    site = make_site(requests_per_second=5)
    other = site.client(site.add_user("other", "reader"))
    monkeypatch.setattr(quotas, "time", SimpleNamespace(monotonic=lambda: clock.now))
    link = site.session().owner._connect()

    def call():
        with link.explaining():
            link.stub.ListUsers(wire.ListUsersRequest(), timeout=30)

    for _ in range(5):
        call()
    with pytest.raises(BusyError, match="5 requests a second"):
        call()
    assert list(other.names()) == []
    threading.Timer(0.1, lambda: setattr(clock, "now", clock.now + 0.25)).start()
    assert list(site.client().names()) == []  # The client waited, and tried again.


def test_requests_at_once(site, client, monkeypatch):
    other = site.client(site.add_user("other", "reader"))
    trapdoor, arrived, gate = Trapdoors.issue, [], threading.Event()

    def held(*arguments):
        arrived.append(1)
        gate.wait()
        return trapdoor(*arguments)

    monkeypatch.setattr(Trapdoors, "issue", held)
    with ThreadPoolExecutor(32) as pool:
        try:
            searches = [pool.submit(found, client, "some text") for _ in range(32)]
            wait_for(lambda: len(arrived) == 32)
            with pytest.raises(BusyError, match="32 requests at once"):
                list(client.names())
            assert list(other.names()) == []
            client._session.owner.call(lambda link: link.require_healthy())
        finally:
            gate.set()
    assert [search.result() for search in searches] == [[]] * 32


def test_a_comparison_with_the_cloud_holds_up_no_search(site, client, monkeypatch):
    client.add("a", b"text")
    latest, arrived, gate = site.owner.cloud.latest_manifest, threading.Event(), threading.Event()

    def held(*arguments):
        arrived.set()
        gate.wait()
        return latest(*arguments)

    monkeypatch.setattr(site.owner.cloud, "latest_manifest", held)
    with ThreadPoolExecutor(2) as pool:
        try:
            pool.submit(site.status)
            assert arrived.wait(30)
            assert pool.submit(found, client, "text").result(30) == ["a"]
        finally:
            gate.set()


def test_calls_that_never_send_their_request_count_too(make_site):
    site = make_site(requests_at_once=2)
    session, release = site.session(), threading.Event()
    stalled = session.owner._connect().channel.stream_stream("/p3.v1.Owner/List")
    calls = [stalled(iter(release.wait, True), timeout=60) for _ in range(3)]
    refused = wait_for(lambda: [call for call in calls if call.done()])
    release.set()
    assert ["2 requests at once" in call.details() for call in refused] == [True]


def test_record_suffixes_are_those_that_the_readers_stream():
    streamed = (*readers._RECORD_FORMATS, formats.Format.JSON)
    by_name = {suffix for suffix, kind in formats._EXTENSIONS.items() if kind in streamed}
    assert by_name | {".xls", ".ods"} == {*RECORD_SUFFIXES}  # Those two are told by their content.


@pytest.fixture
def costly(monkeypatch):
    """Counts the real searches of segments that are running, and those that ran to their end."""
    seen = SimpleNamespace(running=set(), finished=0)
    search_segment = threads.search_segment

    def watched(segments, task, work):
        seen.running.add(token := object())
        try:
            yield from search_segment(segments, task, work)
            seen.finished += 1
        finally:
            seen.running.remove(token)

    monkeypatch.setattr(threads, "search_segment", watched)
    return seen


# No `a * * b` anywhere, so that search needs a pairing for each of 30,000 locations.
NO_MATCH = b"a b x x x " * 15_000


def test_the_time_of_a_search(make_site, costly):
    client = make_site(search_seconds=1).client()
    client.add("long", NO_MATCH)
    with pytest.raises(LimitError, match="limit of 1 s"):
        found(client, "a * * b")
    wait_for(lambda: not costly.running)
    assert costly.finished == 0
    assert found(client, "b") == ["long"]


def test_costly_searches_let_others_through_and_stop_when_cancelled(site, client, costly):
    client.add_many([("long", NO_MATCH), ("note", b"heart attack")])
    greedy = site.client(site.add_user("greedy", "reader"))
    with ThreadPoolExecutor(16) as pool:
        searches = [pool.submit(found, greedy, "a * * b") for _ in range(16)]
        wait_for(lambda: len(costly.running) == 16)
        assert found(client, "heart attack") == ["note"]
        assert not any(search.done() for search in searches)
        costly.finished = 0
        greedy.close()
    wait_for(lambda: not costly.running)
    assert costly.finished == 0


def test_turns_go_round_in_order_and_one_a_core():
    turns, order = threads.Turns(cores()), []
    for _ in range(cores()):
        turns.take()
    with ThreadPoolExecutor(4) as pool:
        for i in range(4):
            pool.submit(lambda i=i: (turns.take(), order.append(i), turns.give()))
            wait_for(lambda i=i: len(turns._waiting) == i + 1)
        assert order == []
        turns.give()
    assert order == [0, 1, 2, 3]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fault", "cause"), [(signal.SIGSTOP, "passed the limit of 6 s"), (signal.SIGSEGV, "crashed")]
)
def test_a_parser_that_hangs_or_crashes_costs_one_file(make_site, monkeypatch, fault, cause):
    client, parse = make_site(parser_seconds=6).client(), parsers._Process.parse

    def faulty(self, job, *rest):
        if job.name == "bad":
            os.kill(self.process.pid, fault)
        return parse(self, job, *rest)

    monkeypatch.setattr(parsers._Process, "parse", faulty)
    with pytest.raises(UnreadableError, match=cause):
        client.add_many([("before", b"text"), ("bad", b"text"), ("after", b"text")])
    assert found(client, "text") == ["after", "before"]
