import csv
import io
import tracemalloc

import pytest

from p3_common.errors import InputError, LimitError
from p3_readers import ReadOptions, Record, WholeFile, read
from tests.readers.support import load

ROWS = [
    ["id", "symptom", "dose"],
    ["P7", "chest pain; left, mild", "2,5"],
    ["P9", 'a "dry"\ncough', "10"],
]


@pytest.mark.parametrize("separator", ",;\t|")
@pytest.mark.parametrize("quoting", [csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
@pytest.mark.parametrize(
    "above", [[], [["Visits"], []], [["Visits", "", ""], ["Clinic", "North"], ["", "", ""]]]
)
def test_separators_quotes_titles_and_empty_rows(
    separator: str, quoting: int, above: list[list[str]]
) -> None:
    file = io.StringIO()
    writer = csv.writer(file, delimiter=separator, quoting=quoting)
    writer.writerows([*above, *ROWS[:2], [], ["", "", ""], ROWS[2]])
    reading = load("a.csv", file.getvalue())
    assert list(reading.records) == ["1", "2"]
    assert (reading.ids("pain left mild"), reading.ids("dry cough")) == (["1"], ["2"])
    assert not reading.found("mild 2,5", "P7 chest")
    original = io.StringIO(reading.records["2"].original.decode(), newline="")
    assert list(csv.reader(original, delimiter=separator)) == [ROWS[0], ROWS[2]]
    assert list(load("a.csv", file.getvalue(), id_field="ID").records) == ["P7", "P9"]


def test_what_stands_above_the_records_is_found_with_the_first() -> None:
    reading = load("a.csv", "Night shift\nname,note\nAda,cough\nBo,fever\n")
    assert reading.ids("night shift") == reading.ids("note") == ["1"]
    assert reading.records["1"].original == b"Night shift\r\nname,note\r\nAda,cough\r\n"
    assert "title" in reading.notices


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("1,chest pain\n2,dry cough\n", "2"),
        ("P1,chest pain\nP2,dry cough\n", "2"),
        ("Ada,chest pain\nBo,dry cough\n", "1"),
        ("Ada,dry cough\n", "1"),
        ("name,2023,2024\ndry cough,5,6\n", "1"),
        (",note\n0,chest pain\n1,dry cough\n", "2"),
        ("note\nchest pain\ndry; cough\nfever\n", "2"),
        ("a,b\n1,chest pain,x\n2,dry cough,y\n", "2"),
        ("a;b;c\n1,5;pain\n2,5;dry, cough;x\n", "2"),
        ("sep=:\na:b\n1:dry cough\n", "1"),
        ('a, b\n1, "dry, cough" \n', "1"),
    ],
)
def test_tables_of_other_shapes(content: str, expected: str) -> None:
    reading = load("a.csv", content)
    assert reading.ids("dry cough") == [expected]
    assert not reading.missed("chest pain") or "chest" not in content


def test_quotes_in_an_unquoted_tsv_are_text() -> None:
    reading = load("a.tsv", 'id\tnote\n1\t"help me\n2\t5" tall\n')
    assert (reading.ids("help me"), reading.ids("5 tall")) == (["1"], ["2"])


def test_a_stray_quote_is_reported() -> None:
    reading = load("a.csv", 'id,note\n1,"help" she said\n')
    assert reading.found("help she said")
    assert "line 2" in reading.notices


def test_a_huge_cell_is_read_up_to_the_limit() -> None:
    content = 'id,note\n1,"' + "word\n" * 60_000 + 'the end"\n'
    assert load("a.csv", content).found("word the end")
    with pytest.raises(LimitError, match="line 2"):
        load("a.csv", content, max_bytes=100_000)


def test_json_values_are_kept_as_spelled() -> None:
    line = r'{"dose":2.50,"big":1e400,"a":"one","a":{"b":["tw\u00f6",true,null]},"c":"x\ud800y"}'
    reading = load("a.jsonl", f"\n{line}\r\n\n")
    assert reading.text.content.split() == ["2.50", "1e400", "one", "twö", "true", "x\ufffdy"]
    assert reading.records["1"].original == f"{line}\n".encode()
    assert load("a.json", line).text == reading.text


def test_json_lines_end_only_at_line_ends() -> None:
    reading = load("a.jsonl", '{"id":7,"a":"x\u2028y\x85z"}\n{"id":"b"}', id_field="id")
    assert list(reading.records) == ["7", "b"]


@pytest.mark.parametrize("name", ["a.json", "a.jsonl"])
def test_json_nesting(name: str) -> None:
    assert load(name, "[" * 200 + '"deep"' + "]" * 200).found("deep")
    for depth in (201, 100_000):
        with pytest.raises(LimitError, match="200"):
            load(name, "[" * depth + "]" * depth)


@pytest.mark.parametrize(
    ("name", "content", "id_field", "cause"),
    [
        ("a.csv", "a,b\n1,secret\n", "id", "no column"),
        ("a.csv", "id,b\n1,x\n,secret\n", "id", "Record 2 has nothing"),
        ("a.jsonl", '{"a":1}\n\n{"a":secret}\n', None, "Line 3 is not valid JSON"),
        ("a.jsonl", '{"id":1}\n{"id":["secret"]}\n', "id", "Line 2 has no text or number"),
        ("a.json", '{\n"a": secret}', None, "line 2, column 6"),
    ],
)
def test_damage_is_named_by_place(name: str, content: str, id_field: str, cause: str) -> None:
    with pytest.raises(InputError, match=cause) as refusal:
        load(name, content, id_field=id_field)
    assert "secret" not in str(refusal.value)


@pytest.mark.parametrize(
    ("name", "line"), [("a.csv", "1,dry cough\n"), ("a.jsonl", '"dry cough"\n')]
)
def test_the_limit_is_on_each_record_unless_the_file_is_kept_whole(name: str, line: str) -> None:
    assert len(load(name, line * 50, max_bytes=100).records) == 50
    with pytest.raises(LimitError):
        load(name, line * 50, max_bytes=100, whole=True)
    with pytest.raises(LimitError):
        load(name, line.replace("dry", "é" * 60), max_bytes=100)
    reading = load(name, line * 2, whole=True)
    assert [type(document) for document in reading.documents] == [WholeFile]
    assert reading.found("dry cough", "cough dry", "cough 1") == ["dry cough"]


@pytest.mark.parametrize(("name", "line"), [("a.csv", "1,{}\n"), ("a.jsonl", '["{}"]\n')])
def test_records_are_streamed(name: str, line: str) -> None:
    file = io.BytesIO(line.format("word " * 2000).encode() * 900)
    tracemalloc.start()
    try:
        records = sum(isinstance(item, Record) for item in read(name, file, ReadOptions()))
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert records == 900
    assert peak < 6_000_000
