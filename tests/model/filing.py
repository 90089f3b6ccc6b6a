"""Moves, new dates and purges that go on through kills. The model and the soak share them."""

from contextlib import suppress
from datetime import UTC, datetime, timedelta

from p3_client import NotFoundError, UnavailableError


def move_to_the_end(client, source, destination, files, patiently):
    """`files` has each new name by its old one. `patiently` repeats a call until it is answered."""
    attempts = []

    def attempt():
        if (
            attempts
        ):  # Once a later write is acknowledged, the last attempt has landed or never will.
            client.add("drain", f"{source} {datetime.now(UTC)}".encode())
            stored = set(client.names())
            for old, new in files.items():
                assert (old in stored) != (new in stored), f"{old} is not under exactly one name"
        attempts.append(None)
        with suppress(*[NotFoundError] * (len(attempts) > 1)):
            client.move(source, destination)

    patiently(attempt)


def redate(client, name, days, patiently):
    date = datetime(2000, 1, 1, tzinfo=UTC) + timedelta(days)
    patiently(lambda: client.redate(name, date))
    assert {entry.modified for entry in patiently(lambda: list(client.entries(name)))} == {date}


def outlasting(call, is_over):
    """For the soak, whose services come back by themselves."""
    while True:
        try:
            return call()
        except UnavailableError:
            if is_over(0.1):
                raise
