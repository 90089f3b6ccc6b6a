"""What `p3 find` and `p3 saved` print and say."""

import json
import shlex

import pytest

from p3_client.cli.search.find import find
from p3_client.cli.search.query_line import query_of
from tests.client.cli.test_command import on_terminal

ADA, BO = "patients/Ada Marsh", "patients/Bo Lind"


@pytest.mark.parametrize(
    ("line", "query", "counts"),
    [
        ("'fall OR fell'", "fall OR fell", False),
        ("fever -c -cough -cold -lc -hives - ---", "fever -cough -cold -lc -hives - ---", True),
        ("--in -c fever -- -l --any", "fever -l --any", False),
        ("warfarin 'chest pain' -'a cough'", 'warfarin "chest pain" -"a cough"', False),
        ("in:'Ada Marsh' 'pain chest'~5 x='a b'", 'in:"Ada Marsh" "pain chest"~5 x="a b"', False),
        ("a 'Re: results' '10:30 am' '- pasted'", 'a "Re: results" "10:30 am" "- pasted"', False),
        ("""a '(b OR c)' '"d e" f'""", 'a (b OR c) "d e" f', False),
        ("-c", "", True),
    ],
)
def test_the_query_in_a_command_line(line, query, counts):
    given = find.make_context("find", shlex.split(line)).params
    assert (query_of(given["query"]), given["as_count"]) == (query, counts)


def test_every_kind_of_output(p3, clinic, tmp_path):
    assert p3("p3 find warfarin -l") == (0, [f"{ADA}/drugs", f"{BO}/letter"], [])
    assert p3("p3 find warfarin -l --sort oldest --limit 1")[1] == [f"{BO}/letter"]
    assert p3("p3 find pain -cough -c")[:2] == (0, ["2"])
    assert p3("p3 find -c --limit 3")[1] == ["3"]
    assert p3("p3 find cough")[1] == ["ward/night", "    Chest pain and a cough. HIV+"]
    _, [line], [stats] = p3(f"p3 find cough 'chest pain' --json --stats --save {tmp_path}")
    assert json.loads(line)["score"] > 0 and stats.endswith("1 found")
    assert (tmp_path / "ward" / "night").read_bytes() == clinic.get("ward/night")

    assert p3("p3 find --count-by folder --in patients")[1] == [f"2\t{ADA}", f"1\t{BO}"]
    [line] = p3("p3 find --count-by month --json --limit 1")[1]
    assert json.loads(line) == {"value": "2026-03", "count": 2}
    assert p3("p3 find warfarin -fall --in patients --per folder -l")[:2] == (0, [ADA])
    assert p3("p3 find xyzzy --count-by year")[:2] == (1, [])
    for wrong in ("--nonsense", "--in", "-l -c", "--per folder --save x", "--count-by colour"):
        assert p3(f"p3 find fall {wrong}")[:2] == (2, [])


def test_a_terminal_shows_the_reading_and_a_screenful(site, client):
    client.add_many((f"n{n:02}", b"a fall") for n in range(22))
    shown = on_terminal(site, "find", "Fall", "-fell")
    assert shown.index("Read as: fall AND NOT fell") < shown.index("n19") < shown.index("2 more")
    assert "n20" not in shown


def test_the_next_step_can_be_pasted(p3, clinic):
    status, out, said = p3("p3 find -cough warfrain -l --in patients")
    assert (status, out) == (1, [])
    assert said[:3] == [
        "Nothing found for NOT cough AND warfrain, in patients.",
        'No document has "warfrain".',
        "That may be a typing slip. Try:",
    ]
    assert p3(said[3])[:2] == (0, [f"{ADA}/drugs", f"{BO}/letter"])


def test_saved_searches(p3, clinic):
    assert p3("p3 saved add ache 'chest pain' -cough")[0] == 0
    assert p3("p3 saved add --shared thinners 'warfarin OR apixaban'")[0] == 0
    assert p3("p3 saved list")[1] == [
        'ache\t"chest pain" -cough',
        "thinners\twarfarin OR apixaban\tshared",
    ]
    assert p3("p3 find @ache -l")[1] == [f"{ADA}/letter"]
    assert [p3("p3 saved rm ache")[0] for _ in range(2)] == [0, 2]
    assert json.loads(*p3("p3 saved list --json")[1])["shared"] is True


def test_a_record_is_shown_by_its_columns(p3, client):
    note = "a " * 200 + "fall"
    client.add(
        "lab.csv", f"Patient;Heart Rate;Note\nP1;130;dizzy, pale\nP2;n/a;{note}\nP3;9;\n".encode()
    )
    _, out, [said] = p3("p3 find 'heart_rate>120'")
    assert out == ["lab.csv#1", "    Patient: P1 | Heart Rate: 130 | Note: dizzy, pale"]
    assert "1 value(s) of heart_rate cannot be read" in said
    assert p3("p3 find note:fall")[1][-1] == f"    Note: …{'a ' * 20}fall"
    assert p3("p3 search dizzy")[1][1] == "    dizzy, pale"
    assert p3("p3 fields --in lab.csv")[1] == [
        *("heart_rate\tnumber\t3\t1 value(s) of another kind", "note\ttext\t2", "patient\ttext\t3")
    ]
