import json

import pytest

from tests.readers.samples import saved, workbook_of
from tests.readers.support import load


@pytest.mark.parametrize(
    "line",
    [
        "pump \x1b[1;32mstarted\x1b[0m today",
        "pump \x1b[38:5:2mst\x1b[Karted\x1b(B\x1b[m today",
        "pump\x1b[2Cstarted \x1b]8;;file:///log\x1b\\today\x1b]8;;\x07",
    ],
)
def test_terminal_codes_hide_no_word(line):
    files = {
        "a.csv": f"event\n{line}\n{line}\n{line}\n",
        "a.tsv": f"id\tevent\n1\t{line}\n",
        "a.jsonl": json.dumps({"event": line}),
        "a.json": json.dumps([line]),
        "a.eml": f"Subject: log\n\n{line}",
        "a.html": f"<pre>{line}</pre>",
        "a.xlsx": saved(
            workbook_of(log=[[line.replace("\x1b", "_x001B_").replace("\x07", "_x0007_")]])
        ),
    }
    for name, content in files.items():
        assert load(name, content).found("pump started today"), name


def test_a_record_is_returned_with_its_codes():
    [record] = load("a.csv", "id,event\n1,\x1b[31mred\n").documents
    assert b"\x1b[31mred" in record.original
