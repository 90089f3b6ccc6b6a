"""Tables and JSON as people and their programs write them, and the fields that they give."""

import csv
import io
import json

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from p3_common.errors import LimitError
from p3_readers.tables.splitting import MOST_SEPARATORS
from tests.readers.support import load


def rows(name, content, **options):
    return [dict(record.fields) for record in load(name, content, **options).documents]


def test_columns_are_named_once_each():
    reading = load("a.csv", "Ward report\n\nid,Dose,,dose,Dose 2\n,,,,\n1,5,x,,7\n2,6,y,8,9,z\n")
    assert [record.fields for record in reading.documents] == [
        (("id", "1"), ("Dose", "5"), ("column 3", "x"), ("Dose 2", "7")),
        (
            *(("id", "2"), ("Dose", "6"), ("column 3", "y")),
            *(("dose 3", "8"), ("Dose 2", "9"), ("column 6", "z")),
        ),
    ]
    assert "repeats the name" in reading.notices


@pytest.mark.parametrize(
    ("content", "count", "notice"),
    [
        ("Who\t\tGiven\nid\tname\tdose\n1\tAda\t5\n", 1, "title"),
        ("id,name,dose\n,,mg\n1,Ada,5\n", 2, "units"),
        ("id,name,dose\n1,Ada,5\nTotal,,5\n", 2, "totals"),
        ("```csv\nid,name,dose\n1,Ada,5\n```\n", 1, ""),
    ],
)
def test_rows_that_are_no_data(content, count, notice):
    assert {"id": "1", "name": "Ada", "dose": "5"} in rows("a.csv", content)
    assert len(rows("a.csv", content)) == count
    assert notice in load("a.csv", content).notices


def test_json_fields_are_named_by_their_keys():
    line = json.dumps({"v": {"hr": 80}, "t": ["a", {"b": True}], "n": None, "log": 'W {"m": "x"}'})
    expected = (("v.hr", "80"), ("t", "a"), ("t.b", "true"), ("log.m", "x"), ("log", "W\nx"))
    assert load("a.jsonl", line).documents[0].fields == expected
    assert load("a.json", line).documents[0].fields == expected


@pytest.mark.parametrize(
    ("body", "notes", "is_reported"),
    [
        ('1,"a,x\n2,b,y\n3,c,z', ['"a', "b", "c"], True),
        ('1,"a,x\n2,b,y\n3,pipe 5",z', ['"a', "b", 'pipe 5"'], True),
        ('1,",x\n2,",y', ['"', '"'], True),
        ('1,"a,x\n2,"b, c",y', ['"a', "b, c"], True),
        ('1,"say "hi" now, all",x\n2,b,y', ['say "hi" now, all', "b"], True),
        ('1,"one\nsay "hi" now",x\n2,b,y', ['one\nsay "hi" now', "b"], True),
        ('1,"a,x\n' + "2,b,y\n" * 3000, ['"a', *["b"] * 3000], True),
        ('1,"19\\", half",x\n2,"5\\"",y', ['19", half', '5"'], False),
        ('1,"one\nsay \\"hi\\" now",x\n2,b,y', ['one\nsay "hi" now', "b"], False),
        ('1,"C:\\new\\",x\n2,CORP\\nancy,y', ["C:\\new\\", "CORP\\nancy"], False),
        ("1,a\\,b,\\N\n2,c\\nd\\\\n,y", ["a,b", "c\nd\\n"], False),
        ("1,a\\\nb,\\N\n2,c,y", ["a\nb", "c"], False),
        ("1,<p>is <b>n</b>ot</p>,x\n2,a<b &amp; c>d,y", ["is not", "a<b & c>d"], False),
    ],
    ids=range(13),
)
def test_no_row_is_swallowed(body, notes, is_reported):
    reading = load("a.csv", f"id,note,ward\n{body}\n")
    assert [dict(record.fields)["note"] for record in reading.documents] == notes
    assert ("stray quote" in reading.notices) == is_reported


@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.lists(st.lists(st.text('ab ,"\n', max_size=8), min_size=2, max_size=2), min_size=1))
def test_a_sound_table_is_never_repaired(table):
    file = io.StringIO()
    csv.writer(file).writerows([["id", "x", "y"], *([at, *row] for at, row in enumerate(table))])
    found = [[row.get("x", ""), row.get("y", "")] for row in rows("a.csv", file.getvalue())]
    assert found == [[cell.strip() for cell in row] for row in table]


@pytest.mark.parametrize(
    "content",
    [
        '[{"a":1},{"a":2}]',
        '[\n{"a":1},\n{"a":2}\n]\n',
        '[{"a":1},\n{"a":2}]\n',
        json.dumps([{"a": 1}, {"a": 2}], indent=2),
        '{\n "a": 1\n}\n{\n "a": 2\n}\n',
        '# export\n{"a":1} // first\n/* gap */\n{"a":2}\n// end',
        '{"a":1},\n{"a":2,},\n',
        '```jsonl\n{"a":1}\n{"a":2}\n```\n',
    ],
)
def test_json_lines_as_people_write_it(content):
    records = load("a.jsonl", content, id_field="a").records
    assert {key: record.fields for key, record in records.items()} == {
        "1": (("a", "1"),),
        "2": (("a", "2"),),
    }
    assert json.loads(records["2"].original) == {"a": 2}


def test_comments_are_searched_and_strings_are_left_alone():
    reading = load("a.json", '{"u": "http://x/*y*/,]", /* front desk */ "l": [1,],}')
    assert reading.documents[0].fields == (("u", "http://x/*y*/,]"), ("l", "1"))
    assert reading.found("front desk")


@pytest.mark.parametrize("end", ["", '","n":12', '","n":', "\\u00", '","ok":tr', '{"m":"on"}'])
def test_a_cut_line_is_searched_without_fields(end):
    reading = load("a.jsonl", f'{{"m":"a"}}\n{{"m":"pump two{end}\n{{"m":"b"}}\n')
    assert [record.fields for record in reading.documents] == [(("m", "a"),), (), (("m", "b"),)]
    assert reading.ids("pump two") == ["2"]
    assert "cut short in line 2" in reading.notices


@pytest.mark.parametrize(
    ("value", "shown"),
    [
        ("Wa\xc5\x82\xc4\x99sa", "Wałęsa"),
        ("\xd0\xb4\xd0\xb0", "да"),
        ("caf\\xc3\\xa9", "café"),
        ("CAFÉ®", "CAFÉ®"),
        ("Ann <ann@x.org><br>if a<b", "Ann <ann@x.org>\n\nif a<b"),
        ("?a=1&copy=2", "?a=1&copy=2"),
    ],
)
def test_what_a_value_says(value, shown):
    assert rows("a.json", json.dumps({"v": value})) == [{"v": shown}]


def test_only_a_log_has_escapes():
    line = "2026-03-04T10:00:01Z gate: room #012 shut#012by caf\\xC3\\xA9 staff"
    assert not load("a.log", line).missed("room 012 shut by café staff")
    assert load("a.txt", "see ticket#012").found("ticket 012")


def test_a_workbook_gives_amounts_in_full_and_ids_as_shown():
    book = openpyxl.Workbook()
    book.active.append(["sum", "day", "phone", "zip", "tax"])
    book.active.append([1234.567, 46085, 5550178, 2134, 12345678901])
    codes = ["$#,##0.0", "d mmm", "[<=9999999]###-####;(###) ###-####", "00000", "000.000.000-00"]
    for cell, code in zip(book.active[2], codes, strict=True):
        cell.number_format = code
    book.save(file := io.BytesIO())
    [row] = rows("a.xlsx", file.getvalue())
    assert [*row.values()] == ["1234.567", "2026-03-04", "555-0178", "02134", "123.456.789-01"]


@pytest.mark.parametrize(
    "content",
    [
        "a\tb\nx\ty\n\tz\n",
        "<h1>T</h1><table><tr><th>a<th>b<tr><td rowspan=2>x<td>y<tr><td><b>z</b></table>",
        '<Workbook xmlns="urn:schemas-microsoft-com:office:spreadsheet"><Worksheet><Table>'
        "<Row><Cell><Data>a</Data></Cell><Cell><Data>b</Data></Cell></Row>"
        "<Row><Cell><Data>x</Data></Cell><Cell><Data>y</Data></Cell></Row>"
        '<Row><Cell Index="2"><Data>z</Data></Cell></Row></Table></Worksheet></Workbook>',
    ],
    ids=["text", "html", "xml"],
)
def test_what_programs_call_xls(content):
    assert rows("a.xls", content) == [{"a": "x", "b": "y"}, {"b": "z"}]


def test_limits_are_named():
    with pytest.raises(LimitError, match="line 2 has more than 5,000,000 separators"):
        load("a.csv", "a,b\n" + "," * (MOST_SEPARATORS + 1))
    assert load("a.xml", "<a>" * 2048 + "deep" + "</a>" * 2048).found("deep")
    with pytest.raises(LimitError, match="deeper than 2,048"):
        load("a.xml", "<a>" * 3000 + "</a>" * 3000)
