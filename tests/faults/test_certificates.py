"""What is issued while the clock is ahead works once it is right."""

from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from unittest.mock import patch

import pytest

from p3_common.identity.credentials import Bundle
from p3_owner.keys import authority
from tests import clock
from tests.site import Site
from tests.stack import found


@contextmanager
def days_ahead(days):
    class Later(datetime):
        @classmethod
        def now(cls, zone=None):
            return datetime.now(zone) + timedelta(days=days)

    with clock.ahead(days * clock.DAY), patch.object(authority, "datetime", Later):
        yield


@pytest.mark.parametrize("days", [200, 800], ids=["the services'", "the admin's too"])
def test_a_start_far_ahead_renews_certificates_and_stops_no_later_start(site, client, days):
    client.add("note.txt", b"heart attack")
    site.stop()
    before = Bundle.read(site.cloud_settings.bundle_path)
    with days_ahead(days):
        site.start().stop()
    assert Bundle.read(site.cloud_settings.bundle_path).identity != before.identity
    assert found(site.start().client(), "heart attack") == ["note.txt"]


def test_a_bundle_that_an_earlier_release_dated_ahead_is_replaced(site):
    site.stop()
    with (
        days_ahead(200),
        patch.object(authority, "_VALID_FROM", datetime.now(UTC) + timedelta(198)),
    ):
        site.start().stop()
    assert site.start().client().add("note.txt", b"heart attack").added == 1


def test_a_first_start_far_ahead_stops_no_later_start(tmp_path):
    site = Site(tmp_path)
    try:
        with days_ahead(200):
            site.start().stop()
        assert site.start().client().add("note.txt", b"heart attack").added == 1
    finally:
        site.close()
