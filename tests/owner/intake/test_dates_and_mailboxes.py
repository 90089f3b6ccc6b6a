"""`--date-from content` and `--split`."""

from datetime import UTC, date, datetime

import pytest

MAILBOX = b"".join(
    b"From a@example.org Mon Jan  1 00:00:00 2024\nFrom: a@example.org\n"
    b"Date: %d Mar 2019 09:30:00 +0100\nSubject: %s\n\nAbout %s.\n\n" % (day, who, who)
    for day, who in ((4, b"Marsh"), (5, b"Okafor"))
)


def dates(client):
    return {entry.name: entry.modified for entry in client.entries()}


def test_a_mailbox_is_split_and_its_messages_are_dated(client):
    assert "--split" in client.add("m.mbox", MAILBOX).notices[0][1]
    assert not client.add("m.mbox", MAILBOX, split=True).notices
    assert dates(client) == {
        f"m.mbox#{n}": datetime(2019, 3, 3 + n, 8, 30, tzinfo=UTC) for n in (1, 2)
    }
    assert client.get("m.mbox") == MAILBOX and b"Okafor" not in client.get("m.mbox#1")
    client.remove("m.mbox#2")
    with pytest.warns(match="put together from its stored records: a record"):
        rest = client.get("m.mbox")
    assert rest.startswith(b"From ") and b"Marsh" in rest and b"Okafor" not in rest


def test_files_that_are_stored_already_get_their_dates_too(make_site):
    client = make_site(date_order="mdy").client()
    files = {"a.txt": b"DOB: 01/02/1950\nDate: 03/04/2019", "b.txt": b"none", "m.mbox": MAILBOX}
    client.add_many(files.items())
    before = dates(client)
    report = client.add_many(files.items(), date_from="content")
    after = dates(client)
    assert after["a.txt"].astimezone().date() == date(2019, 3, 4)
    assert after["m.mbox"] == datetime(2019, 3, 5, 8, 30, tzinfo=UTC)
    assert after["b.txt"] == before["b.txt"] and "No date" in dict(report.notices)["b.txt"]
    assert not list(client.trash())


def test_rows_that_keep_the_date_of_their_file_get_a_notice(client):
    table = b"taken,test\n2019-03-04,iron\n2019-03-05,zinc\n"
    [(_, notice)] = client.add("a.csv", table, date_from="content").notices
    assert notice.startswith("2 record(s)") and "--time-field" in notice
    assert not client.add("b.csv", table).notices
    assert not client.add("c.csv", table, date_from="content", time_field="taken").notices
    assert not client.add("m.mbox", MAILBOX, split=True, date_from="content").notices
