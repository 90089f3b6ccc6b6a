"""Expanding a query into exact phrases, without an index."""

import hashlib
import random
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
import Stemmer
from rapidfuzz.distance import OSA

from p3_common.errors import LimitError
from p3_common.text import matching, queries
from p3_common.text.searchable import Text
from p3_common.text.terms import Query
from p3_owner.search.spelling.expansion import Expansion
from p3_owner.search.spelling.lexicon import Lexicon
from p3_owner.search.spelling.reach import Leeway, Reach
from tests.common.text import scan
from tests.owner.collection.word_indexes import index_of_texts


def lexicon_of(texts):
    return Lexicon(index_of_texts(texts))


def expansion_of(query, reach, language="english", most=4096, key=b""):
    def digest(data):
        return hashlib.sha256(key + data).digest()

    return Expansion(query, [reach], Leeway.of(query, language), most, digest)


def spellings(typed, contents, visible=None, loose=False, **settings):
    mask = np.array(visible or [True] * len(contents))
    reach = Reach(lexicon_of(list(map(Text, contents))), mask, may_use_pairs=visible is None)
    query = queries.parse(typed, loose=loose)
    [[phrases]] = expansion_of(query, reach, **settings).spelt(query.any_of[0], 1)
    return sorted(map(queries.written, phrases))


@pytest.mark.parametrize("seed", range(2))
def test_the_exact_phrases_and_the_client_s_check_agree_with_a_scan(seed):
    chooser = random.Random(seed)
    documents = [scan.draw_document(chooser) for _ in range(14)]
    texts = [Text.of_fields(map(scan.written, fields)) for fields in documents]
    visible = np.array([chooser.random() < 0.8 for _ in texts])
    reach = Reach(lexicon_of(texts), visible, may_use_pairs=seed % 2 == 0)
    matched = 0
    for _ in range(40):
        asked = scan.Asked.draw(chooser, documents)
        query = queries.parse(**asked.arguments())
        expansion = expansion_of(query, reach, asked.language)
        searched = query.as_searched()
        spelt = {phrase: expansion.spelt(phrase, 1)[0] for phrase in searched.phrases}
        query = replace(query, forms=expansion.forms())
        for number in np.flatnonzero(visible):
            text = texts[number]
            found = {
                phrase: all(matching.holds(text, Query(tuple(exact))) for exact in clauses)
                for phrase, clauses in spelt.items()
            }
            returned = (
                any(map(found.get, searched.any_of))
                and all(map(found.get, searched.all_of))
                and not any(map(found.get, searched.none_of))
            )
            expected = asked.holds(documents[number])
            case = asked.arguments(), asked.language, text.content
            assert matching.holds(text, query) == expected, case
            assert returned == expected or (returned and asked.literal), case
            assert matching.holds(text, query.as_searched()) or not returned, case
            matched += expected
    assert matched > 20


def test_slips_are_all_the_words_so_near(monkeypatch):
    monkeypatch.setattr("p3_owner.search.spelling.lexicon._WORDS_AT_A_TIME", 100)
    chooser = random.Random(1)
    words = sorted({"".join(chooser.choices("abcж", k=chooser.randint(1, 7))) for _ in range(1500)})
    lexicon = lexicon_of([Text(" ".join(words))])
    for word in chooser.sample(words, 40):
        for slips in (1, 2):
            near = [words[number] for number in lexicon.near(word, slips)]
            assert near == [other for other in words if OSA.distance(word, other) <= slips]


def test_a_segment_without_words_gives_only_a_dummy():
    [dummy] = spellings("fracture", ["", "?"], loose=True)
    assert dummy.startswith("|")


def test_another_dose_is_no_slip():
    found = spellings("100units", ["100units 200units 10units 100unitz"], loose=True)
    assert found == ["100units", "100unitz"]


def test_only_pairs_that_occur_are_searched():
    text = "cardiac arrest cardio unit card arrears"
    assert spellings("card* arr*", [text]) == ["card arrears", "cardiac arrest"]


def test_dummies_fill_a_power_of_two_and_come_again():
    first = spellings("card* unit", ["cardiac unit cardio unit card unit"])
    assert first[:3] == ["card unit", "cardiac unit", "cardio unit"]
    [dummy] = first[3:]
    assert dummy.startswith("|") and dummy.endswith(" unit")
    assert spellings("CARD*  unit", ["cardiac unit cardio unit card unit"]) == first
    assert spellings("card* unit", ["nothing"], key=b"other") != [dummy]
    assert spellings("cardi* unit", ["nothing"]) != [dummy]


@pytest.mark.parametrize("hidden", ["nothing", "cardiac arrest cardio arrest cardamom arrears"])
def test_hidden_documents_change_nothing(hidden):
    found = spellings("card* arr*", ["arrest cardiac", hidden], visible=[True, False], most=1)
    assert found == ["cardiac arrest"]


def test_too_many_spellings_are_refused_with_the_word_to_lengthen():
    text = " ".join(f"aa{n % 2} secret{n}" for n in range(9))
    assert len(spellings("aa* secret*", [text], most=9)) == 16
    with pytest.raises(LimitError, match=r"more than 8 exact .* word 2 of the phrase") as refusal:
        spellings("aa* secret*", [text], most=8)
    assert "secret" not in str(refusal.value)


def test_dead_ends_do_not_count_toward_the_limit():
    text = " ".join(f"aa{n} bb{n}" for n in range(50)) + " end"
    assert spellings("aa* bb* end", [text], most=1) == ["aa49 bb49 end"]


@pytest.mark.parametrize("language", ["english", "german", "indonesian"])
def test_forms_are_all_the_words_with_the_same_stem(language):
    roots = "d", "l", "sk", "hop", "happ", "ug", "gent", "proba", "rel", "geol", "us", "ajar", "y"
    endings = (
        "",
        "e",
        "y",
        "ie",
        "ies",
        "ying",
        "ing",
        "ly",
        "ble",
        "bility",
        "ational",
        "ogy",
        "en",
    )
    words = sorted({"".join(each) for each in product(("", "ber"), roots, endings)})
    lexicon, stem = lexicon_of([Text(" ".join(words))]), Stemmer.Stemmer(language).stemWord
    for word in words:
        forms = lexicon.vocabulary.spelt(lexicon.forms(word, language))
        assert forms == [other for other in words if stem(other) == stem(word)]
