import time
from datetime import UTC, date, datetime

import pytest

from p3_client.cli.documents import _long_line
from p3_client.documents import dates
from p3_client.documents.listing import Entry

SANTIAGO = "<-04>4<-03>,M9.1.6/24,M4.1.6/24"
HAVANA = "CST5CDT,M3.2.0/0,M11.1.0/1"
NUUK = "<-02>2<-01>,M3.5.6/23,M10.5.0/0"


@pytest.fixture
def in_zone():
    with pytest.MonkeyPatch.context() as patch:
        yield lambda zone: (patch.setenv("TZ", zone), time.tzset())
    time.tzset()


@pytest.fixture
def two_hours_east(in_zone):
    in_zone("EET-2")


@pytest.mark.parametrize(
    ("when", "first", "last"),
    [
        ("2024", "2023-12-31T22:00", "2024-12-31T21:59:59.999999"),
        ("2024-02", "2024-01-31T22:00", "2024-02-29T21:59:59.999999"),
        ("2024-12", "2024-11-30T22:00", "2024-12-31T21:59:59.999999"),
        ("2024-02-03", "2024-02-02T22:00", "2024-02-03T21:59:59.999999"),
        (date(2024, 2, 3), "2024-02-02T22:00", "2024-02-03T21:59:59.999999"),
        ("2024-02-03 14:30", "2024-02-03T12:30", "2024-02-03T12:30:59.999999"),
        ("2024-02-03T14:30:05Z", "2024-02-03T14:30:05", "2024-02-03T14:30:05.999999"),
        ("2024-02-03T14:30:05.25-01:00", "2024-02-03T15:30:05.25", "2024-02-03T15:30:05.25"),
        (datetime(2024, 2, 3, 14), "2024-02-03T12:00", "2024-02-03T12:00"),
    ],
)
def test_a_date_covers_the_period_that_it_names(two_hours_east, when, first, last):
    ends = [datetime.fromisoformat(end).replace(tzinfo=UTC) for end in (first, last)]
    assert list(map(dates.moment, dates.span(when, "--since"))) == ends


def test_the_ends_of_the_calendar(two_hours_east):
    assert dates.span("0001", "--since")[0] < 0 < dates.span("9999", "--until")[1]
    assert dates.local_day(dates.moment(1 << 62)) == "9999-12-31"


@pytest.mark.parametrize(
    ("zone", "when", "first", "last"),
    [
        # The rules of Santiago, Havana and Nuuk, spelled out so that no zone files are needed.
        (SANTIAGO, "2026-04-04", "2026-04-04T03:00", "2026-04-05T03:59:59.999999"),
        (SANTIAGO, "2026-04-05", "2026-04-05T04:00", "2026-04-06T03:59:59.999999"),
        (SANTIAGO, "2026-04-04T23", "2026-04-05T02:00", "2026-04-05T03:59:59.999999"),
        (SANTIAGO, "2026-09-05", "2026-09-05T04:00", "2026-09-06T03:59:59.999999"),
        (SANTIAGO, "2026-09-06", "2026-09-06T04:00", "2026-09-07T02:59:59.999999"),
        (HAVANA, "2026-10", "2026-10-01T04:00", "2026-11-01T03:59:59.999999"),
        (HAVANA, "2026-11-01", "2026-11-01T04:00", "2026-11-02T04:59:59.999999"),
        (NUUK, "2026-03-28", "2026-03-28T02:00", "2026-03-29T00:59:59.999999"),
        (NUUK, "2026-03-28T23:30", "2026-03-29T01:00", "2026-03-29T00:59:59.999999"),
    ],
)
def test_a_period_is_whole_where_the_clocks_change(in_zone, zone, when, first, last):
    in_zone(zone)
    ends = [datetime.fromisoformat(end).replace(tzinfo=UTC) for end in (first, last)]
    assert list(map(dates.moment, dates.span(when, "--until"))) == ends


def test_a_date_before_1970_is_listed_on_windows():
    class AsOnWindows(datetime):
        def astimezone(self, tz=None):
            raise OSError(22, "Invalid argument")

    entry = Entry("a", 1, AsOnWindows(1965, 3, 1, 12, tzinfo=UTC), True)
    assert "1965-03-01 12:00" in _long_line(entry)
