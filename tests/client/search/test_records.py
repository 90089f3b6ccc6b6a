"""Matches as records and as a table."""

import csv
import json

import pytest

NESTED = (
    '{"bed": 4, "vitals": {"hr": 130, "ok": false}, "tags": ["a", "b"], '
    '"dose": 1.50, "x": null, "big": 1e999, "who": "Zoë 😀"}'
)
TABLE = 'name;dose;note\nAda;-1,5;"=1+1"\nBo;007;"two\nlines"\nCy;;@SUM(A1)\nDi;+2;-2+3\n'


@pytest.fixture
def mixed(client):
    files = {"a.csv": TABLE, "b.jsonl": NESTED, "c.txt": '"A letter"', "e.json": '{\n "n": [1]\n}'}
    client.add_many((name, text.encode()) for name, text in files.items())
    client.append("d", ["a plain line", '{"hr": NaN}'])
    return client


def test_records_keep_their_nesting_and_types(mixed, p3):
    expected = [
        {"name": "Ada", "dose": "-1,5", "note": "=1+1"},
        {"name": "Bo", "dose": "007", "note": "two\nlines"},
        {"name": "Cy", "dose": "", "note": "@SUM(A1)"},
        {"name": "Di", "dose": "+2", "note": "-2+3"},
        json.loads(NESTED),
        None,
        "a plain line",
        {"hr": "NaN"},
        {"n": [1]},
    ]
    hits = list(mixed.find(sort="name"))
    assert [hit.record for hit in hits] == expected
    rows = [{"name": h.name, "modified": h.modified.isoformat(), "record": h.record} for h in hits]
    assert list(mixed.find(sort="name").records()) == rows
    status, lines, _ = p3("p3 find --records --sort name")
    assert (status, [json.loads(line) for line in lines]) == (0, rows)
    assert '"dose": 1.50' in lines[4] and "1e999" in lines[4]
    assert len(p3("p3 find --records --limit 2")[1]) == 2
    assert p3("p3 find absent --records")[:2] == p3("p3 find absent --csv")[:2] == (1, [])
    for clash in ("--csv", "-l", "--count-by folder", "--after x"):
        assert p3(f"p3 find --records {clash}")[:2] == (2, [])


def test_a_table_has_every_column_and_no_formula(mixed, p3):
    lines = "".join(mixed.find(sort="name").csv()).splitlines()
    assert p3("p3 find --csv --sort name")[:2] == (0, lines)
    assert lines[0].startswith("name,modified,record.name,dose,note,bed,vitals.hr,")
    rows = list(csv.DictReader(line + "\n" for line in lines))
    assert [row["note"] for row in rows[:4]] == ["'=1+1", "two\nlines", "'@SUM(A1)", "'-2+3"]
    assert [row["dose"] for row in rows[:5]] == ["-1,5", "007", "", "+2", "1.50"]
    assert (rows[4]["tags"], rows[4]["vitals.ok"], rows[4]["note"]) == ("a; b", "false", "")
    assert [row["text"] for row in rows[5:7]] == ['"A letter"', "a plain line"]
    mixed.add("=x.jsonl", b'{"=key": " =cmd"}')
    header, row = csv.reader(mixed.find("cmd").csv())
    assert (header[2], row[0], row[2]) == ("'=key", "'=x.jsonl#1", "' =cmd")
