"""Runs of marks, signs or letters of any length cost in proportion, and change no answer."""

import random
import unicodedata

import pytest

from p3_common.text import matching, scanning, signs, words
from p3_common.text.queries import parse
from p3_common.text.searchable import Text

MARKS = "\u0301\u0316" * 2000


@pytest.mark.parametrize(
    "work",
    [
        lambda: words.split(f"क{MARKS}"),
        lambda: words.spans(f"क{MARKS}"),
        lambda: signs.signs_in(f"-{MARKS}"),
        lambda: signs.signs_in("-" + "\u0f73\uff9e" * 2000),
    ],
)
def test_python_is_never_given_a_long_run_of_marks_to_sort(monkeypatch, work):
    real = unicodedata.normalize

    def watched(form, text):
        assert len(text) < 1000 or unicodedata.is_normalized("NFKD", text)
        return real(form, text)

    monkeypatch.setattr(unicodedata, "normalize", watched)
    assert work()


def test_long_runs_become_the_words_that_python_makes_of_them():
    rng = random.Random(1)
    for _ in range(50):
        runs = (rng.choices("\u0301\u0316\u093c\u0308\u0653", k=rng.randrange(400)) for _ in "123")
        word = "".join(rng.choice("कनиا") + "".join(run) for run in runs)
        expected = [unicodedata.normalize("NFC", word)]
        assert words.split(word) == [span.word for span in words.spans(word)] == expected


def test_blocks_of_any_size_give_the_same_places(monkeypatch):
    rng = random.Random(2)
    for _ in range(30):
        content = "".join(rng.choices("aé1.,-½中\u0301\u200b\u200bक² ", k=5000))
        expected = [span[1:] for span in words.spans(content) if span.word == "a"]
        assert [span.word for span in words.spans(content)] == words.split(content)
        monkeypatch.setattr(scanning, "_BLOCK", rng.randrange(1, 50))
        monkeypatch.setattr(scanning, "_LONG_BLOCK", rng.randrange(1, 50), raising=False)
        assert matching.places(Text(content), parse("a")) == expected


@pytest.mark.parametrize(
    ("content", "phrase"),
    [
        ("alpha" + "." * 300_000 + "omega", "alpha omega"),
        ("alpha " + "x" * 1_200_000 + " omega", "alpha * omega"),
        ("alpha" + "x" * 1_200_000 + "omega", "alpha*"),
        ("alpha" + "\u0301" * 100_000 + "omega", "alphaomega"),
        ("alpha" + "\u200b" * 100_000 + "omega", "alphaomega"),
    ],
    ids=["signs", "gap", "prefix", "accents", "ignored"],
)
def test_a_snippet_shows_the_ends_of_a_long_match(content, phrase):
    text = Text(f"before {content} after")
    (snippet,) = matching.snippets(text, parse(phrase))
    assert len(snippet) < 300
    ((start, end),) = snippet.highlights
    assert (snippet[: start + 5], snippet[end - 5 :]) == ("before alpha", "omega after")
    assert matching.places(text, parse(phrase)) == [(7, 7 + len(content))]


def test_white_space_does_not_make_a_match_long():
    text = Text("alpha" + " " * 5000 + "omega")
    assert matching.snippets(text, parse("alpha omega")) == ["alpha omega"]
