"""Fields outlast moves, restores and the loss of the local files."""

import io
import threading
from datetime import date

import openpyxl
import pytest

from p3_owner.intake.stored_fields import FieldReader
from tests.stack import wait_for

LONG = "chest pain " + " ".join(f"w{n}" for n in range(90))
EXPECTED = {
    "hr>120": 4,
    'note:"chest pain"': 1,
    f'note="{LONG}"': 1,
    "subject:results": 1,
    "seen=2015-03-04": 1,
}


def fill(client):
    client.add("in/t.csv", f"hr;note\n130;{LONG}\n80;pain, chest\n".encode())
    client.add("in/t.jsonl", b'{"hr": 140}\n{"hr": 60, "other": "chest pain"}\n')
    client.add("in/m.eml", b"From: a@example.org\nSubject: Test results\n\nchest pain\n")
    client.append("in/feed", ['{"hr": 150}', "plain hr 200"])
    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["hr", "seen"])
    book.active.append([120.4, date(2015, 3, 4)])
    book.active["A2"].number_format, book.active["B2"].number_format = "0", "mmm-yy"
    book.save(saved)
    client.add("in/t.xlsx", saved.getvalue())


def totals(client):
    return {query: client.find(query).total for query in EXPECTED}


@pytest.fixture
def reading(monkeypatch):
    """Until it is set, nothing is read again."""
    allowed, sections = threading.Event(), FieldReader.__call__
    monkeypatch.setattr(
        FieldReader, "__call__", lambda *given: sections(*given) if allowed.is_set() else None
    )
    return allowed


def test_they_are_carried_without_reading_again(reading, site):
    fill(client := site.client())
    assert totals(client) == EXPECTED
    client.move("in", "out")
    client.remove("out/m.eml")
    client.remove("out/feed")
    client.restore("out/m.eml")
    client.restore("out/feed")
    site.upkeep("Compact")
    assert totals(client) == EXPECTED


def test_they_are_read_again_after_a_recovery_and_meanwhile_an_answer_warns(reading, site):
    fill(site.client())
    site.recover(site.export_keys())
    client = site.client()
    client.add("new.jsonl", b'{"hr": 70}\n')
    for query, total in (("hr>120", 0), ("-hr>120", 1), ("-hr:99", 1)):
        with pytest.warns(Warning, match="yet to read the fields of 8 "):
            assert client.find(query).total == total
    site.upkeep("Compact")
    reading.set()
    segments = site.owner.collection.snapshot().segments.values()
    wait_for(lambda: not any(segment.unread.any() for segment in segments))
    assert totals(client) == EXPECTED
    assert not any(b"w9 w10" in s.file.read("field/values") for s in segments)
