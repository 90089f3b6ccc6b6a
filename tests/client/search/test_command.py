"""What `p3 search` prints and says, with its newer flags."""

import json
import os
import sys
import time
from datetime import UTC, datetime

import pytest

from p3_client.cli.search import printing
from p3_common.formats import documents
from tests.client.cli.test_command import on_terminal


@pytest.fixture
def days(p3, tmp_path):
    """Documents ward/01 to ward/22, dated so in March 2026."""
    (tmp_path / "ward").mkdir()
    for day in range(1, 23):
        path = tmp_path / "ward" / f"{day:02}"
        path.write_text(f"Fever and chest pain; HIV{'+-'[day % 2]}")
        os.utime(path, (datetime(2026, 3, day, 12).timestamp(),) * 2)
    assert p3(f"p3 add {tmp_path / 'ward'}")[0] == 0


def test_every_kind_of_output_is_sorted_and_filtered(site, p3, days):
    assert p3("p3 search fever -l --sort newest --limit 2") == (0, ["ward/22", "ward/21"], [])
    assert p3("p3 search fever -l --sort newest")[1][-1] == "ward/01"
    assert p3("p3 search fev* --sort newest --until 2026-03-02")[1][::2] == ["ward/02", "ward/01"]
    assert p3("p3 search HIV+ --literal -c --in ward/ --since 2026-03-20")[1] == ["2"]
    [line] = p3("p3 search fever --json --sort oldest --limit 1")[1]
    first = datetime(2026, 3, 1, 12).astimezone(UTC).isoformat()
    assert json.loads(line).items() >= {"name": "ward/01", "modified": first, "ocr": False}.items()

    shown = on_terminal(site, "search", "fever")
    assert shown.index("2026-03-22") < shown.index("ward/03") < shown.index("and 2 more")
    assert "ward/02" not in shown


def test_the_next_step_can_be_pasted(site, p3, client):
    client.add_many([("Knee [left].txt", b"Fever and fractured ribs."), ("blank", b"")])
    assert p3("p3 search Fractured rib -l") == (
        1,
        [],
        [
            'Nothing found for the phrase "fractured rib".',
            'No document has "rib".',
            "1 document is not searchable: see `p3 ls --unsearchable`.",
            "Other forms or spellings of the words occur. Try:",
            "  p3 search 'Fractured rib' --loose -l",
        ],
    )
    for typed in (
        "p3 search -l -- '-fevre and'",
        "p3 search knee left",
        f"p3 --profile {site.profile} search 'cough OR fever' -l",
        "p3 search -l fever --not chest pain --and=fractured ribs",
    ):
        status, _, said = p3(typed)
        assert status == 1 and ("--profile" in said[-1]) == ("--profile" in typed)
        assert p3(said[-1])[:2] == (0, ["Knee [left].txt"])


def test_notes_come_with_hits_too(p3, days):
    status, out, [note] = p3("p3 search -c HIV+")
    assert (status, out) == (0, ["22"]) and "--literal" in note
    [note] = p3("p3 search -c chest --not dry pain")[2]
    assert note.startswith('--not took only "dry", and "pain" is in the main phrase.')
    assert p3("p3 search -c --not dry --limit 30 chest pain")[2] == []
    status, _, [refusal] = p3("p3 search aspirin -warfarin")
    assert status == 2 and "--not WORD" in refusal


def test_what_a_card_says_of_ocr_and_of_its_date_is_shown(p3, client, monkeypatch):
    client.add("scan", b"high fever")
    open_card = documents.open_card

    def of_an_old_scan(key, sealed):
        card = open_card(key, sealed)
        card.ocr = True
        card.ClearField("modified")
        return card

    monkeypatch.setattr(documents, "open_card", of_an_old_scan)
    hit = json.loads(p3("p3 search high fever --json")[1][0])
    assert (hit["ocr"], hit["modified"]) == (True, None)
    status, _, said = p3("p3 search high fever --since 2020")
    assert status == 1 and said[0].startswith("1 matching document has no date")
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    assert "read by OCR" in p3("p3 search high fever")[1][0]


def test_a_long_search_counts_on_a_terminal_and_clears_the_line(monkeypatch, capsys):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    with printing.counting() as show:
        show(100)
        assert capsys.readouterr().err == ""
        monkeypatch.setattr(time, "monotonic", lambda now=time.monotonic: now() + 1)
        show(2000)
    assert capsys.readouterr().err.split("\r") == ["", "2,000 matches so far…", " " * 21, ""]
