"""Records are dated by the time in them, and kept if it cannot be read."""

from datetime import UTC, datetime

from tests.client.feeds.support import needs_mosquitto, running, write
from tests.stack import wait_for

NOON = datetime(2015, 2, 5, 12, tzinfo=UTC)


def dates(client, where):
    return [hit.modified for hit in client.find(in_=where, sort="name")]


def local(*parts):
    return datetime(*parts).astimezone()


def test_a_column_decides_how_its_dates_are_read(site, client):
    table = b"Seen At,n\n05/02/2015 10:30,1\n02/25/2015 08:00,2\nsoon,3\n,4\n"
    client.add("a.csv", table, modified="2020-01-01")
    report = client.add("a.csv", table, time_field="seen_at", modified="2020-01-01")
    read = [local(2015, 5, 2, 10, 30), local(2015, 2, 25, 8), *[local(2020, 1, 1)] * 2]
    assert dates(client, "a.csv") == read
    assert ["file's date" in notice for _, notice in report.notices] == [True, True]
    assert not list(client.trash())
    client.reindex(everything=True)
    assert dates(client, "a.csv") == read

    doubtful = b"ts,n\n05/02/51,1\n06/02/51,2\n"
    [(_, notice)] = client.add("b.csv", doubtful, time_field="ts", modified=NOON).notices
    assert "--date-order" in notice and dates(client, "b.csv") == [NOON, NOON]
    both = doubtful + b"25/02/2015,3\n02/25/2015,4\n"
    client.add("both.csv", both, time_field="ts", modified=NOON)
    assert dates(client, "both.csv") == [NOON, NOON, local(2015, 2, 25), local(2015, 2, 25)]
    site.restart(date_order="dmy")
    [(_, notice)] = client.add("c.csv", doubtful, time_field="ts").notices
    assert "1940 to 2039" in notice and dates(client, "c.csv")[0] == local(1951, 2, 5)


def test_appended_records(client, site, start):
    times = ["2015-02-05T13:00:00+01:00", 1423137600, 1423137600000, "soon", 7]
    began = datetime.now(UTC)
    records = [*({"at": {"ts": each}} for each in times), "a line"]
    report = client.append("s", records, time_field="at.ts")
    assert [name for name, _ in report.notices] == ["Record 4", "Record 5", "Record 6"]
    found = dates(client, "s")
    assert found[:3] == [NOON] * 3 and len(found) == 6 and min(found[3:]) >= began
    command = start(site.profile, "append", "t", "--time-field", "ts")
    command.send(b'{"ts": 1423137600}\n{"ts": "x"}\n')
    assert command.end() == 0 and "Line 2: dated by its arrival" in command.err
    assert dates(client, "t")[0] == NOON


def test_a_watcher_dates_tables_and_logs(client, log, told):
    write(log.with_name("a.jsonl"), '{"ts": 1423137600}\n{"ts": "x"}\n')
    write(log.with_name("b.csv"), "ts,n\n2015-02-05T12:00:00Z,1\n")
    with running(client.watch, log.parent, settle=0, time_field="ts"):
        wait_for(lambda: len(dates(client, "logs")) == 3 and told("dated by arrival"))
    assert [date == NOON for date in dates(client, "logs")] == [True, False, True]


@needs_mosquitto
def test_messages(client, broker, told):
    with running(client.mqtt, broker.start().url, "#", time_field="ts"):
        wait_for(lambda: told("subscribed"))
        broker.publish("bed", '{"ts": 1423137600}', "no time")
        wait_for(lambda: told("dated by arrival"))
    assert [date == NOON for date in dates(client, "bed")] == [True, False]
