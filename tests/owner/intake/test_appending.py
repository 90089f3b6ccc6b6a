"""Streams: order, repeated calls, a device's limits, and ageing out."""

from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime

import pytest

from p3_client import AccessError, InputError, NotFoundError, UnavailableError, UnreadableError
from p3_client.documents import appending
from p3_common.wire.owner_pb2 import StreamRecord
from p3_owner.intake import appending as owner_side
from p3_owner.search import releasing
from p3_owner.storage.cloud import Cloud
from tests.stack import found


def lines(client, stream):
    return client.get(stream).decode().splitlines()


def test_records_are_read_as_json_or_text_and_a_bad_one_costs_only_itself(make_site):
    client = make_site(max_record_bytes=100).client()
    records = [
        {"ward": "east wing", "bed": 4},
        b"\xff\x00",
        '{"half": "written',
        "x" * 101,
        "",
        "ok",
    ]
    with pytest.raises(UnreadableError) as raised:
        client.append("log", records)
    assert [name for name, _ in raised.value.report.failures] == [
        "Record 2",
        "Record 4",
        "Record 5",
    ]
    assert lines(client, "log") == ['{"ward": "east wing", "bed": 4}', '{"half": "written', "ok"]
    first, second, _ = client.names()
    assert found(client, "east wing") == [first]
    assert found(client, "bed") == []
    assert found(client, "half written") == [second]


def test_a_long_stream_keeps_its_order_through_a_falling_clock_and_a_merge(site, monkeypatch):
    client = site.client()
    monkeypatch.setattr(appending, "APPEND_RECORDS", 40)
    monkeypatch.setattr(releasing, "_STREAM_PAGE", 30)
    expected = [f"r{number}" for number in range(120)]
    client.append("long", expected[:-50])
    monkeypatch.setattr(owner_side, "now", lambda: 1_000_000)
    client.append("long", expected[-50:])
    assert lines(client, "long") == expected
    site.upkeep("Compact")
    assert lines(client, "long") == expected


def test_a_record_never_takes_the_name_of_another_file(client, monkeypatch):
    monkeypatch.setattr(owner_side, "now", lambda: 5)
    others = [f"log#{number:016}" for number in (5, 7)]
    client.add_many((name, b"a file") for name in others)
    client.append("log", ["one"])
    client.append("log", ["two", "three"])
    assert lines(client, "log") == ["one", "two", "three"]
    assert [client.get(name) for name in others] == [b"a file"] * 2


def test_more_records_than_one_statement_takes_are_all_stored_and_all_known_again(client):
    records = [f"r{number}" for number in range(1100)]
    client.append("log", records, key="batch")
    client.append("log", records, key="batch")
    assert lines(client, "log") == records


def test_a_key_stores_nothing_twice_even_after_a_restart_and_a_removal(site):
    client = site.client()
    assert client.append("s", ["same", "same"], key="k").added == 2
    site.stop("owner")
    site.start()
    again = client.append("s", ["same", "same", "more"], key="k")
    assert (again.added, again.unchanged) == (1, 2)
    assert client.append("s", ["same"]).added == client.append("t", ["same"], key="k").added == 1
    assert site.client(site.add_user("d", ["device"])).append("s", ["same"], key="k").added == 1
    client.remove("t")
    assert client.append("t", ["same"], key="k").added == 0


@pytest.mark.parametrize("landed", [True, False])
def test_a_commit_in_doubt_is_stored_once_by_the_second_try(client, monkeypatch, landed):
    publish = Cloud.publish

    def lose(*arguments):
        monkeypatch.undo()
        if landed:
            publish(*arguments)
        raise UnavailableError("The answer was lost.")

    client.append("s", ["one"])
    monkeypatch.setattr(Cloud, "publish", lose)
    with pytest.raises(UnavailableError):
        client.append("s", ["two", "three"], key="k")
    assert client.append("s", ["two", "three"], key="k").added == (0 if landed else 2)
    assert lines(client, "s") == ["one", "two", "three"]


def test_devices_share_a_stream_and_each_keeps_its_order(site):
    client = site.client()

    def send(device):
        for turn in range(2):
            client.append(
                "shared", [f"{device} {turn} a", f"{device} {turn} b"], f"{device}/{turn}"
            )

    with ThreadPoolExecutor(20) as pool:
        list(pool.map(send, [*range(10), *range(10)]))  # Each call races with its own repeat.
    stored = lines(client, "shared")
    for device in range(10):
        own = [line[2:] for line in stored if line.startswith(f"{device} ")]
        assert own == ["0 a", "0 b", "1 a", "1 b"]


def test_a_device_only_adds_and_only_in_its_folders(site, client):
    client.add("ward/plan.txt", b"the plan")
    session = site.session(site.add_user("pump", ["device"], "ward"))
    device = type(client)(session)
    device.append("ward/pump", ["started"])
    device.add("ward/report.txt", b"a report")
    (record,) = client.names("ward/pump")
    for refused in (
        lambda: device.append("ward2/pump", ["x"]),
        lambda: device.append("ward", ["x"]),
        lambda: device.add("ward/plan.txt", b"another"),
        lambda: device.add(record, b"forged"),
        lambda: device.remove("ward/pump"),
        lambda: device.restore("ward/pump"),
        lambda: device.get("ward/pump"),
        lambda: list(device.names()),
        lambda: list(device.search("started")),
    ):
        with pytest.raises(AccessError):
            refused()
    mixed = [
        StreamRecord(stream=name, data=b"next", key=b"k") for name in ("no/a", "ward/pump", "")
    ]
    done = appending.append(session, mixed)
    assert {place: remark.refused for place, remark in done.failures.items()} == {0: True, 2: False}
    assert lines(client, "ward/pump") == ["started", "next"]
    assert client.get("ward/plan.txt") == b"the plan"
    with pytest.raises(AccessError):
        site.client(site.add_user("r", ["reader"])).append("ward/pump", ["x"])


def test_a_stream_and_a_file_never_share_a_name(client):
    client.add("note.txt", b"a note")
    client.add("rows.csv", b"a,b\n1,2\n")
    client.append("events.jsonl", ["an event"])
    for file in ("note.txt", "rows.csv", "rows.csv#1"):
        with pytest.raises(InputError, match="A file has that name"):
            client.append(file, ["x"])
    with pytest.raises(InputError, match="A stream has that name"):
        client.add("events.jsonl", b'{"a": 1}\n')
    client.remove("note.txt")
    client.append("note.txt", ["now a stream"])
    client.restore("note.txt")
    assert client.get("note.txt") == b"a note"
    assert list(client.names("note.txt")) == ["note.txt"]


def test_old_records_age_out_and_can_come_back(client, tmp_path):
    client.append("ward/a", ["old a"])
    client.append("ward/b", ["old b"])
    client.append("ward2/c", ["old c"])
    then = datetime.now(UTC)
    client.append("ward/a", ["new a"])
    assert client.remove("ward", recursive=True, until=then) == 2
    assert lines(client, "ward/a") == ["new a"]
    assert [name.partition("#")[0] for name in found(client, "old")] == ["ward2/c"]
    with pytest.raises(NotFoundError):
        client.get("ward/b")
    client.append("ward/a", ["newest a"])
    client.restore("ward")
    (tmp_path / "ward").mkdir()
    client.add_paths(tmp_path / "ward", prune=True)  # A stream has no file that could vanish.
    assert lines(client, "ward/a") == ["old a", "new a", "newest a"]
    assert lines(client, "ward/b") == ["old b"]


def test_the_escapes_of_syslog_are_read_in_an_appended_line(client):
    client.append("log", [line := "Mar  4 10:00:01 gate: door shut#012by caf\\xC3\\xA9 staff"])
    assert [hit.read() for hit in client.search("shut by café staff")] == [f"{line}\n".encode()]
