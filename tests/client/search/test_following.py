"""Each later match comes once."""

import json
import signal
import subprocess
import sys
import threading
from itertools import islice

import pytest

from p3_client import AccessError, InputError
from p3_client.search.finding import following
from tests.stack import wait_for


@pytest.fixture(autouse=True)
def _quick(monkeypatch):
    monkeypatch.setattr(following, "_PAUSE_SECONDS", 0.01)


@pytest.fixture
def stop():
    """Ends a follower that waits in vain, so that its test fails."""
    timer = threading.Timer(90, (event := threading.Event()).set)
    timer.start()
    yield event
    timer.cancel()


def take(hits, count):
    return [hit.record or hit.name for hit in islice(hits, count)]


@pytest.mark.parametrize(
    ("query", "options"),
    [
        ("alarm", {}),
        ('"red alarm"', {}),
        ('"red alarm"', {"verify": True}),
        ('"alarm red"~2', {}),
        ("hr>120", {"in_": "ward"}),
    ],
)
def test_once_across_merges_moves_and_restarts(make_site, stop, query, options):
    site = make_site(max_texts=2)
    client = site.client()

    def send(*rates):
        notes = ["red alarm" if rate > 120 else "red nose" for rate in rates]
        client.append("ward/bed", [{"hr": r, "note": n} for r, n in zip(rates, notes, strict=True)])

    send(121)
    hits = client.follow(query, prefetch=True, stop=stop, **options)
    send(60, 122, 61, 62, 123, 124)
    assert [each["hr"] for each in take(hits, 2)] == [122, 123]
    cursor = hits.cursor
    send(125)
    client.move("ward/bed", "ward/old")
    client.redate("ward/old", "2020-01-01")
    site.upkeep("Compact")
    site.collect()
    site.restart()
    client.move("ward/old", "ward/older")
    send(63, 126)
    for rest in (hits, client.follow(query, after=cursor, prefetch=True, stop=stop, **options)):
        assert [each["hr"] for each in take(rest, 3)] == [124, 125, 126]


def test_a_cursor_from_before_a_recovery_is_refused(site, client, stop):
    client.add_many((f"{n}.txt", b"alarm") for n in range(5))
    client.move("4.txt", "moved.txt")
    client.purge(*(f"{n}.txt" for n in range(4)))
    cursor = client.follow("alarm").cursor
    site.recover(site.export_keys())
    client = site.client()
    client.add_many((f"filler/{n}.txt", b"quiet") for n in range(20))
    with pytest.raises(InputError, match="recovered"):
        client.follow("alarm", after=cursor)
    hits = client.follow("alarm", stop=stop)
    client.move("moved.txt", "again.txt")
    client.add("new.txt", b"alarm")
    assert take(hits, 1) == ["new.txt"]


def test_a_user_with_folders_learns_nothing_else_and_stops_when_revoked(site, client, stop):
    nurse = site.client(site.add_user("nurse", ["reader"], "ward"))
    hits = nurse.follow('"red alarm"', stop=stop)
    cursors = [hits.cursor, nurse.follow(after=hits.cursor).cursor, nurse.follow().cursor]
    client.add_many((f"other/{n}", b"red alarm") for n in range(300))
    client.add("ward/1", b"red alarm")
    assert take(hits, 1) == ["ward/1"]
    cursors += [hits.cursor]
    assert len(set(cursors)) == 3 and len(set(map(len, cursors))) == 1
    for wrong in (client.follow().cursor, hits.cursor[:-8], "", "é"):
        with pytest.raises(InputError, match="cursor"):
            nurse.follow(after=wrong)
    entries = len(list(client.audit()))
    for _ in range(20):
        nurse.follow('"red alarm"', after=cursors[0])
    assert len(list(client.audit())) <= entries + 1  # Reading the log is an entry.
    client.revoke_user("nurse")
    with pytest.raises(AccessError):
        next(hits)


def test_matches_that_move_or_go_before_they_are_read(site, client, stop):
    cursor = client.follow("alarm").cursor
    client.add_many((name, b"alarm") for name in "abc")
    hits = client.follow("alarm", after=cursor, prefetch=True, stop=stop)
    client.move("a", "z")
    client.purge("b")
    assert take(hits, 2) == ["z", "c"]


def test_a_growing_count_of_unreadable_values_is_told_once(client, stop):
    client.append("bed", [{"hr": 60}])
    hits = client.follow("hr>120", prefetch=True, stop=stop)
    with pytest.warns(UserWarning, match="hr") as told:
        for rate in (121, 122):
            client.append("bed", [{"hr": "n/a"}, {"hr": rate}])
            assert take(hits, 1) == [{"hr": rate}]
    assert len(told) == 1


def test_flags_that_do_not_go_with_it(site, p3):
    for clash in ("-c", "--csv", "--sort name", "--per folder", "--count-by day", "--after x"):
        status, out, [message] = p3(f"p3 find alarm --follow {clash}")
        assert (status, out) == (2, []) and "--follow" in message


@pytest.mark.slow
def test_the_command_outlives_the_owner_and_resumes_after_its_own_kill(stack, tmp_path):
    out, err, started = tmp_path / "out", tmp_path / "err", []
    stack.p3("user", "add", "nurse", "--role", "reader", "-o", profile := tmp_path / "n.profile")

    def start(*flags):
        command = ["find", '"red alarm"', "--follow", "--records", "--profile", profile, *flags]
        with out.open("a") as lines, err.open("w") as messages:
            pipes = {"stdout": lines, "stderr": messages, "env": stack.env}
            started.append(subprocess.Popen([sys.executable, "-m", "p3_client", *command], **pipes))
        wait_for(lambda: "Following" in err.read_text())

    def printed():
        return [json.loads(line) for line in out.read_text().split("\n")[:-1]]

    def send(number):
        stack.p3("append", "bed", stdin=b"alarm red\nred alarm %d\n" % number)

    try:
        send(0)
        start()
        send(1)
        wait_for(printed)
        stack.kill("owner")
        wait_for(lambda: "Waiting" in err.read_text(), 90)
        stack.up()
        send(2)
        wait_for(lambda: len(printed()) > 1)
        started[0].send_signal(signal.SIGKILL)
        started[0].wait()
        send(3)
        stack.p3("compact")
        start("--after", printed()[-1]["cursor"])
        send(4)
        wait_for(lambda: len(printed()) > 3)
        stack.p3("user", "revoke", "nurse")
        assert started[1].wait(60) > 1 and "revoked" in err.read_text()
        assert [line["record"] for line in printed()] == [f"red alarm {n}" for n in (1, 2, 3, 4)]
    finally:
        for process in started:
            process.kill()
            process.wait()
