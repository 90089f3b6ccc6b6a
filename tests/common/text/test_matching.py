import pickle
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from p3_common.text.matching import Snippet, holds, snippets
from p3_common.text.queries import parse
from p3_common.text.searchable import Text
from p3_common.text.words import split

vocabulary = st.sampled_from(["a", "b", "ab", "É", "2.5", "患"])
separators = st.sampled_from([" ", "-", ".\r\n", " | ", " " * 1500])
fields = st.lists(st.tuples(vocabulary, separators).map("".join), max_size=12).map("".join)
gapped = st.lists(
    st.tuples(st.sampled_from([" ", " ", " * "]), vocabulary).map("".join), max_size=2
)
phrases = st.builds(lambda first, rest: first + "".join(rest), vocabulary, gapped)


def scan(words: list[str], phrase: str) -> bool:
    wanted = [None if typed == "*" else split(typed)[0] for typed in phrase.split()]
    return any(
        all(word in (None, words[start + offset]) for offset, word in enumerate(wanted))
        for start in range(len(words) - len(wanted) + 1)
    )


def highlighted(snippet: Snippet) -> list[str]:
    return [snippet[start:end] for start, end in snippet.highlights]


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(st.lists(fields, max_size=3), phrases)
def test_a_phrase_holds_and_is_shown_exactly_when_a_scan_finds_it(
    cells: list[str], phrase: str
) -> None:
    text, query = Text.of_fields(cells), parse(phrase)
    expected = any(scan(split(cell), phrase) for cell in cells)
    found = snippets(text, query)
    assert holds(text, query) == bool(found) == expected
    for snippet in found:
        assert snippet in " ".join(text.content.split())
        assert snippet.highlights
        assert all(scan(split(match), phrase) for match in highlighted(snippet))


def test_and_or_not() -> None:
    text = Text.of_fields(["chest pain", "no fever"])
    assert holds(text, parse("cough", or_=["chest pain"], and_=["fever"], not_=["pain no"]))
    assert not holds(text, parse("cough", and_=["chest pain"]))
    assert not holds(text, parse("chest", and_=["fever", "cough"]))
    assert not holds(text, parse("chest", not_=["cough", "no fever"]))


def test_words_may_lie_in_different_fields() -> None:
    text = Text.of_fields(["chest pain", "no fever"])
    found = snippets(text, parse("fever chest", words=True))
    assert [highlighted(snippet) for snippet in found] == [["chest"], ["fever"]]
    assert not holds(text, parse("fever cough", words=True))


def test_a_snippet_keeps_the_spelling_and_folds_white_space() -> None:
    [snippet] = snippets(Text("\n Une  FIÈVRE\r\n\tforte, hier.\n"), parse("fievre forte"))
    assert snippet == "Une FIÈVRE forte, hier."
    assert highlighted(snippet) == ["FIÈVRE forte"]
    assert snippet.page is None
    assert pickle.loads(pickle.dumps(snippet)).highlights == snippet.highlights


def test_context_is_short_and_ends_between_words() -> None:
    [snippet] = snippets(Text("filler " * 9000 + "needle" + " filler" * 9000), parse("needle"))
    assert set(snippet.split()) == {"filler", "needle"}
    assert len(snippet) < 140


def test_a_rare_phrase_is_shown_beside_a_common_one() -> None:
    text = Text(("common " + "x " * 100) * 50 + "rare")
    found = snippets(text, parse("common", and_=["rare"]), most=2)
    assert [highlighted(snippet) for snippet in found] == [["common"], ["rare"]]
    assert snippets(text, parse("common"), most=0) == []


def test_a_phrase_that_is_only_partly_there_is_not_highlighted() -> None:
    [snippet] = snippets(Text("a b"), parse("a", or_=["b c"], words=True))
    assert highlighted(snippet) == ["a"]


def test_the_page_is_where_the_match_starts() -> None:
    text = Text("one\ntwo\nthree", pages=(0, 4, 4, 8))
    pages = [snippets(text, parse(phrase))[0].page for phrase in ("one two", "two", "three")]
    assert pages == [1, 3, 4]


@pytest.mark.parametrize(
    ("typed", "same", "other"),
    [
        ("HIV+", "is hiv +, since May", "HIV- and +"),
        ("INR >2", "inr> 2.", "INR <2, INR >=2, INR 2"),
        ("chest pain", "(Chest\npain)", "chest, pain"),
        ("-5 °C", "at \u22125°c", "5 °C"),
        ("nurse's", "nurse\u2019s", "nurse-s"),
        ("a-b a-b+", "a-b a-b a-b+", "a-b a-b a+b+"),
        ("+ card*", "+cardiac", "cardiac+"),
    ],
)
def test_a_literal_query_minds_the_signs(typed: str, same: str, other: str) -> None:
    query = parse(typed, literal=True)
    assert holds(Text(same), query)
    assert not holds(Text(other), query)
    assert holds(Text(other), query.as_searched())


def test_signs_are_found_across_blocks_but_not_across_fields() -> None:
    query = parse("a > b+", literal=True)
    assert holds(Text("a" + " " * 5000 + ">" + " " * 5000 + "b" + " " * 5000 + "+"), query)
    assert not holds(Text.of_fields(["a > b", "+ c"]), query)


def test_the_spelling_that_matched_is_highlighted() -> None:
    text = Text("HIV- at first. Cardiology gave 5MG for two ribs; now HIV+.")
    loose = replace(parse("5 mg * * rib", or_=["cardi*"], loose=True), forms={"rib": ["ribs"]})
    marked = [part for snippet in snippets(text, loose) for part in highlighted(snippet)]
    assert marked == ["Cardiology", "5MG for two ribs"]
    [snippet] = snippets(text, parse("hiv+", literal=True))
    assert [snippet[start : end + 1] for start, end in snippet.highlights] == ["HIV+"]
