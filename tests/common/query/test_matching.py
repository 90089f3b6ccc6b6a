import pytest

from p3_common.query.fold import fold
from p3_common.query.matching import Matcher
from p3_common.query.numbers import groupings
from p3_common.query.parser import parse
from p3_common.query.tree import Number
from p3_common.text.searchable import Text

FILLER = " and so on" * 40 + " "


def marked(content, typed, **flags):
    places = Matcher(Text(content), {"fall": ["falls"]}).places(parse(typed, **flags).tree)
    return [content[start:end] for start, end in places]


@pytest.mark.parametrize(
    "written",
    [
        *("4 March 1951", "04-Mar-1951", "1951-03-04", "4/3/1951", "04.03.1951", "04MAR1951"),
        *("March 4th, 1951", "Mar. 4,1951", "4th of March 1951"),
    ],
)
def test_a_date_is_found_in_each_spelling_by_each(written):
    assert marked(f"born {written} here", "04/03/1951", date_order="dmy") == [written]
    assert marked("born 4 March 1951", written) == ["4 March 1951"]


@pytest.mark.parametrize(
    ("content", "typed", "flags", "expected"),
    [
        ("03/04/1951", "1951-03-04", {}, ["03/04/1951"]),
        ("1951-03-04T09:30", "1951-03-04", {}, ["1951-03-04T09"]),
        ("03/04/1951", "1951-03-04", {"date_order": "dmy"}, []),
        ("03/25/1951", "1951-03-25", {"date_order": "dmy"}, ["03/25/1951"]),
        ("943 223-4302, 94322343021", "9432234302", {}, ["943 223-4302"]),
        ("Simvastatin statins statin", "*statin", {}, ["Simvastatin", "statin"]),
        ("tachycardia card", "*cardi*", {}, ["tachycardia"]),
        ("fall falls cough", "fall~ -cough", {}, ["fall", "falls"]),
        ("fall falls", "fall", {}, ["fall"]),
        ("chest wall pain", '"pain chest"~1', {}, ["chest", "pain"]),
        ("INR < 2, INR>2", '"INR > 2"', {"literal": True}, ["INR>2"]),
    ],
)
def test_what_is_marked(content, typed, flags, expected):
    assert marked(content, typed, **flags) == expected


def test_a_name_counts_for_a_term_but_not_against_it():
    matcher, name = Matcher(Text("a fall")), "patients/Ada Marsh/resolved.txt"
    assert matcher.holds(parse('"ada marsh" fall -resolved').tree, name)
    assert not matcher.holds(parse('"marsh ada" fall').tree, name)


def test_in_a_group_a_negation_means_that_no_document_has_it():
    groups_with = {"a": {1, 2, 3}, "b": {1, 2}, "c": {2}}
    found = fold(parse("a b -c").tree, lambda leaf, *_: groups_with[leaf.letters], {1, 2, 3})
    assert found.sure == {1}


def test_groupings_waste_no_time_on_dead_ends():
    assert not list(groupings(Number("1" * 63 + "2"), lambda word: "2" not in word))


def test_the_passage_with_most_words_comes_first_and_then_the_words_not_yet_shown():
    content = FILLER.join(["fall"] * 30 + ["warfarin after a fall", "fall", "hip"])
    passages = Matcher(Text(content)).passages(parse("fall warfarin hip").tree)
    shown = [[each[start:end] for start, end in each.highlights] for each in passages]
    assert shown == [["warfarin", "fall"], ["hip"], ["fall"]]
    assert max(map(len, passages)) < 250


def test_a_passage_stays_short_across_a_run_of_signs():
    passages = Matcher(Text("a " + "-" * 50_000 + " b")).passages(parse("a b").tree)
    assert passages == ["a", "b"]


def test_a_text_without_a_match_shows_its_opening():
    (passage,) = Matcher(Text("Dear\nAda" + FILLER)).passages(parse("marsh").tree)
    assert passage.startswith("Dear Ada and")
    assert len(passage) <= 120
    assert not passage.highlights


def test_a_common_word_is_still_seen_beside_a_rare_one_at_the_end_of_a_huge_text():
    text = Text("fall " * 60_000 + FILLER + "warfarin fall")
    assert Matcher(text).passages(parse("fall warfarin").tree)[0].endswith("warfarin fall")
