"""What holds for any query. `make fuzz` runs this for long."""

from itertools import permutations, product

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from p3_common.errors import LimitError
from p3_common.query.fold import Bounds, fold
from p3_common.query.matching import Matcher
from p3_common.query.numbers import groupings
from p3_common.query.parser import parse, read_back
from p3_common.query.terms import tree_of
from p3_common.query.tokens import joined
from p3_common.query.tree import And, Not, Number, Or
from p3_common.text import matching, queries
from p3_common.text.searchable import Text
from tests.common.formats.test_fuzz import fuzz

PIECES = [
    *" " * 12,
    *'""""(())--**~~:=<>@\\/.,_“”＊（\n\ud800🙂™糖é½²\u0301\u200b',
    *("a", "bc", "bc", "5mg", "5", "04", "03", "1951", "1234567", "March", "04/03/1951"),
    *(" OR ", " AND ", " NOT ", "in:", "f:", "f=", "f>", "g:", "@s ", '"~2', '="'),
]
TYPED = st.lists(st.sampled_from(PIECES) | st.characters(), max_size=25).map("".join)
SYNTAX = st.lists(st.sampled_from(PIECES), min_size=4, max_size=25).map("".join)
FLAGS = st.fixed_dictionaries(dict.fromkeys(("any_", "loose", "literal"), st.booleans()))


@fuzz
@given(st.lists(TYPED | SYNTAX, min_size=1, max_size=4), FLAGS, st.sampled_from([None, "mdy"]))
def test_any_string_parses_and_its_reading_gives_the_same_tree(arguments, flags, order):
    for typed in (*arguments, joined(arguments)):
        try:
            parsed = parse(
                typed, fields=lambda: ["f"], saved={"s": "a OR -b"}.get, date_order=order, **flags
            )
        except LimitError:
            continue
        assert read_back(parsed.reading.encode().decode(), order) == parsed.tree, parsed.reading
        for passage in Matcher(Text(typed)).passages(parsed.tree):
            assert all(0 <= start < end <= len(passage) for start, end in passage.highlights)


TREES = st.recursive(
    st.integers(0, 2),
    lambda inner: (
        inner.map(Not)
        | st.builds(
            lambda kind, parts: kind(tuple(parts)),
            st.sampled_from([And, Or]),
            st.lists(inner, max_size=3),
        )
    ),
    max_leaves=12,
)
NO, UNKNOWN, YES = range(3)
DOCUMENTS = np.array(list(product((NO, UNKNOWN, YES), repeat=3)))


def truth(tree, document):
    match tree:
        case And(parts):
            return min((truth(part, document) for part in parts), default=YES)
        case Or(parts):
            return max((truth(part, document) for part in parts), default=NO)
        case Not(part):
            return YES - truth(part, document)
    return document[tree]


@fuzz
@given(TREES, st.lists(st.booleans(), min_size=27, max_size=27).map(np.array))
def test_the_fold_agrees_with_three_valued_logic(tree, among):
    def settle(leaf, still_in, negated):
        assert still_in.any()
        assert not (still_in & ~among).any()
        values = np.where(still_in, DOCUMENTS[:, leaf], YES)
        return Bounds(values == YES, values != NO)

    expected = np.array([truth(tree, document) for document in DOCUMENTS])
    result = fold(tree, settle, among, np.any)
    assert (result.sure == (expected == YES) & among).all()
    assert (result.possible == (expected != NO) & among).all()


WORDS = st.sampled_from(["ab", "abc", "bc", "x", "5", "mg", "5mg"])
FIELDS = st.lists(st.lists(WORDS, max_size=8), max_size=3)
FITS = {"ab": {"ab"}, "x": {"x"}, "ab*": {"ab", "abc"}, "*bc": {"abc", "bc"}, "*mg*": {"mg", "5mg"}}


@fuzz
@given(FIELDS, st.lists(st.sampled_from(list(FITS)), min_size=2, max_size=3), st.integers(0, 4))
def test_nearness_agrees_with_trying_every_choice_of_words(fields, wanted, between):
    expected = any(
        max(places) - min(places) - 1 <= between
        and all(field[place] in FITS[word] for place, word in zip(places, wanted, strict=True))
        for field in fields
        for places in permutations(range(len(field)), len(wanted))
    )
    leaf = parse(f'"{" ".join(wanted)}"~{between}').tree
    assert Matcher(Text.of_fields(map(" ".join, fields))).has(leaf) == expected


PHRASES = st.builds(str.join, st.sampled_from(" -"), st.lists(WORDS, min_size=1, max_size=2))
SEARCHES = st.fixed_dictionaries(
    dict.fromkeys(("and_", "or_", "not_"), st.lists(PHRASES, max_size=1))
    | dict.fromkeys(("words", "loose", "literal"), st.booleans())
)


@fuzz
@given(FIELDS, PHRASES, SEARCHES)
def test_the_tree_of_a_search_finds_what_the_search_does(fields, phrase, flags):
    text, query = Text.of_fields(map(" ".join, fields)), queries.parse(phrase, **flags)
    assert Matcher(text).holds(tree_of(query)) == matching.holds(text, query)


@fuzz
@given(st.text("12", min_size=7, max_size=8), st.sets(st.text("12", min_size=1, max_size=3)))
def test_groupings_are_all_those_of_words_that_exist(digits, words):
    cuts = product(("", " "), repeat=len(digits) - 1)
    every = ("".join(map(str.__add__, digits, (*cut, ""))).split() for cut in cuts)
    found = [list(phrase.words) for phrase in groupings(Number(digits), words.__contains__)]
    assert sorted(found) == sorted(groups for groups in every if words.issuperset(groups))
