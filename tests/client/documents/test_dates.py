import time
from datetime import UTC, date, datetime

import pytest

from p3_client.documents import dates


@pytest.fixture
def two_hours_east():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TZ", "EET-2")
        time.tzset()
        yield
    time.tzset()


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
