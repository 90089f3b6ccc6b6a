"""Values as people save them, and what an answer says about those that it could not be sure of."""

import json
import random
from contextlib import closing

import pytest

from p3_common.errors import InputError
from p3_common.fields.values import read_value
from p3_common.text.field_names import MOST_FIELDS
from p3_owner.collection.fields.readings import readings_of, unit_number
from tests.site import Site

COLUMNS = {
    "comma": ["1,234", "2,5", "1.200,75"],
    "either": ["1,234", "2,500", "7"],
    "money": ["($1,200.50)", "$3", "n/a"],
    "dose": ["5 mg", "2g", "5"],
    "zip": ["02134", "2134", "10001"],
    "card": ["123456789012345678", "123456789012345679", "1"],
    "us": ["03/04/2015", "03/25/2015", "04/03/2015"],
    "unsure": ["03/04/2015", "04/03/2015", "05/05/2015"],
    "born": ["25/03/51", "25/03/15", "25/03/39"],
    "serial": ["42040", "42040.75", "42041"],
    "epoch": ["1423137600", "1423310400000", "12"],
    "compact": ["20150205", "20150230", "20160101"],
    "zoned": ["2015-02-05T23:30:00-02:00", "2015-02-06T01:30Z", "Thu, 5 Feb 2015 12:00 GMT"],
    "clock": ["09:30", "2:15 pm", "23:59:59"],
    "blood": ["A+", "A-", "a+"],
    "month": ["x", "x", "y"],
}


def table(columns):
    rows = [columns, *zip(*columns.values(), strict=True)]
    return "".join(";".join(row) + "\n" for row in rows).encode()


def rows_of(results):
    return "".join(sorted(hit.name.rpartition("#")[2] for hit in results))


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    with closing(Site(tmp_path_factory.mktemp("site"))) as site:
        site.start().client().add("lab/t.csv", table(COLUMNS))
        yield site


@pytest.mark.parametrize(
    ("query", "rows", "note"),
    [
        ("comma<2", "1", None),
        ("comma=2.50", "2", None),
        ("either>1000", "12", "2 value(s) of either can be read two ways"),
        ("money<0", "1", "1 value(s) of money cannot be read as a number"),
        ("-money<0", "23", "cannot be read"),
        ("dose>1", "123", "different units"),
        ("dose>1mg", "13", "in that unit"),
        ("zip=02134", "1", "leading zeros"),
        ("zip>2134", "3", None),
        ("card=123456789012345679", "2", None),
        ("us=2015-03", "12", None),
        ("us:2015-04-03", "3", None),
        ("us<=2015-03-25", "12", None),
        ("us>2015-03-25", "3", None),
        ("us=03/04/2015", "13", "stands for both"),
        ("unsure=2015-04-03", "1", "--date-order"),
        ("born<2000", "1", "--last-short-year"),
        ("serial=2015-02-05", "12", "Excel's serial dates"),
        ("serial>=2015-02-05T18:00", "23", "Excel's serial dates"),
        ("epoch>2015-02-06T00:00Z", "2", "milliseconds since 1970"),
        ("compact<2015-12", "1", "1 value(s) of compact cannot be read as a date"),
        ("zoned=2015-02-06T01:30Z", "12", None),
        ("month=7", "", None),
        ("clock>14:00", "23", None),
        ("blood=A+", "123", "another sign"),
        ('blood:="A+"', "13", None),
        ("blood>A", "", "A range needs"),
        ("doze>1", "", "nearest fields are: dose"),
    ],
)
def test_a_column_is_read_as_it_was_saved(shared, query, rows, note):
    results = shared.client().find(query)
    assert rows_of(results) == rows
    assert note in " ".join(results.notes) if note else not results.notes


def test_fields_are_listed_and_counted(shared):
    client = shared.client()
    listed = {field.key: field[2:] for field in client.fields("lab")}
    assert [listed[key] for key in ("money", "zip", "us", "clock", "blood")] == [
        *(("number", 3, 1), ("code", 3, 0), ("date", 3, 0), ("time", 3, 0), ("text", 3, 0))
    ]
    assert client.find(count_by="blood").counts == [("A+", 2), ("A-", 1)]
    assert client.find(count_by="field:month").counts == [("x", 2), ("y", 1)]
    assert client.find(count_by="*").tallies["field:blood"] == [("A+", 2), ("A-", 1)]
    assert next(client.find("zip=02134")).fields[:2] == [("comma", "1,234"), ("either", "1,234")]
    with pytest.raises(InputError, match="nearest fields are: blood"):
        client.find(count_by="blod")


def test_the_settings_decide_only_what_a_column_does_not(make_site):
    client = make_site(date_order="mdy", decimal_mark="comma", last_short_year=2020).client()
    client.add("t.csv", table(COLUMNS))
    for query, rows in (("either<3", "12"), ("unsure=2015-04-03", "2"), ("money<-1000", "1")):
        results = client.find(query)
        assert (rows_of(results), "two ways" in "".join(results.notes)) == (rows, False)
    assert rows_of(client.find("born<2000")) == "13"
    client.add("blood.jsonl", b'{"ph": 7.401}\n{"ph": 7.355}\n')
    assert rows_of(client.find("ph<7.4")) == "2"


def test_hidden_documents_change_no_kind_count_or_note(site):
    site.client().add("a/t.csv", table({"seen": COLUMNS["unsure"], "n": ["1", "2", "3"]}))
    nurse = site.client(site.add_user("nurse", ["reader"], "a"))

    def seen():
        asked = [nurse.find(query) for query in ("seen>2015-03-20", "n>1", "hiv=x", "hiv:x")]
        return [(rows_of(each), each.notes) for each in asked], nurse.fields()

    before = seen()
    site.client().add("b/t.csv", table({"seen": COLUMNS["us"], "N": "xyz", "hiv": "xyz"}))
    site.upkeep("Compact")
    assert seen() == before


def test_a_new_key_in_every_record_stays_text_past_the_limit(site):
    client, count = site.client(), MOST_FIELDS + 10
    lines = "".join(json.dumps({"n": n, f"k{n:05}": f"v{n}"}) + "\n" for n in range(count))
    report = client.add("keys.jsonl", lines.encode())
    assert "different columns or keys" in str(report.notices)
    assert client.find(f"v{count - 1}").total == 1
    with pytest.warns(Warning, match="11 document.s. lack some of their fields"):
        assert client.find("n>=0", limit=0).total == count
        assert client.find(f"-k{count - 1:05}=x", limit=0).total == count - 11
        assert len(client.fields()) == MOST_FIELDS


def test_many_values_at_once_are_read_like_each_alone():
    chooser = random.Random(0)
    shapes = ["#", "-##", "0#", "#.#", "-#.###", "####.###", "P#", "2015-02-##", "x y"]
    shapes += [f"2015-02-1#{rest}" for rest in (" 1#:2#", "T1#:30:00.#Z", "T10:30-0#:30", "")]
    for some in (*([shape] for shape in shapes), shapes):
        drawn = (chooser.choice(some) for _ in range(400))
        values = ["".join(str(chooser.randrange(10)) if c == "#" else c for c in s) for s in drawn]
        alone = [(*each[:3], unit_number(each.unit)) for each in map(read_value, values)]
        assert readings_of(values).tolist() == alone
