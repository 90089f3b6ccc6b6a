"""Nothing is stored that the audit log does not name."""

import sqlite3

import pytest

from p3_client import UnavailableError
from p3_owner.storage.database import Database


def test_an_append_after_a_failed_write_to_the_log_is_audited(client, monkeypatch):
    rows = Database.rows

    def failing(self, statement, values=()):
        if "INTO entries" in statement and "append" in values:
            error = sqlite3.OperationalError("disk I/O error")
            error.sqlite_errorname = "SQLITE_IOERR"
            raise error
        return rows(self, statement, values)

    with monkeypatch.context() as patch, pytest.raises(UnavailableError):
        patch.setattr(Database, "rows", failing)
        client.append("ward/log", ["pulse 80"])
    assert list(client.names()) == []
    assert client.append("ward/log", ["pulse 81"]).added == 1
    assert [entry.action for entry in client.audit(document="ward/log")] == ["append"]
