import pytest

from p3_common.errors import InputError, LimitError
from p3_common.text.queries import parse
from p3_common.text.terms import Phrase, Query


@pytest.mark.parametrize(
    ("typed", "words", "offsets"),
    [
        ("Heart ATTACK", "heart attack", (0, 1)),
        ("had had", "had had", (0, 1)),
        ('"do NOT" OR -this', "do not or this", (0, 1, 2, 3)),
        ("pain * * chest - wall * left", "pain chest wall left", (0, 3, 4, 6)),
        ("end-*-point", "end point", (0, 2)),
        ("没*发烧", "没 发 烧", (0, 2, 3)),
        ("没 ＊ 发", "没 发", (0, 2)),
        ("Myocard* * INFARCT＊", "myocard* infarct*", (0, 2)),
        ("secret\xad* 2.5*-b", "secret* 2.5* b", (0, 1, 2)),
    ],
)
def test_words_and_gaps(typed: str, words: str, offsets: tuple[int, ...]) -> None:
    assert parse(typed) == Query((Phrase(tuple(words.split()), offsets),))


def test_words_applies_to_every_phrase() -> None:
    assert parse("a b a", words=True, or_=["c"], and_=["d e"], not_=["f"]) == Query(
        any_of=(Phrase(("a", "b"), None), Phrase(("c",), None)),
        all_of=(Phrase(("d", "e"), None),),
        none_of=(Phrase(("f",), None),),
    )


@pytest.mark.parametrize(
    ("typed", "reason"),
    [
        ("", "no word"),
        (" -?! ", "no word"),
        ("*", "no word"),
        ("* secret", "starts or ends"),
        ("secret * .", "starts or ends"),
        ("secret s*", "single character"),
        ("secret**", "attached"),
        ("a *secret", "attached"),
        ("sec*ret", "attached"),
        ("secret ** b", "attached"),
        ("secret caf\udce9", "not valid Unicode"),
    ],
)
def test_a_refusal_gives_the_reason_and_not_the_query(typed: str, reason: str) -> None:
    with pytest.raises(InputError, match=reason) as refusal:
        parse(typed)
    assert "secret" not in str(refusal.value)


def test_a_refusal_says_which_phrase() -> None:
    with pytest.raises(InputError, match="Phrase 2 of --not"):
        parse("a", not_=["b", "?"])


def test_a_gap_means_nothing_among_words() -> None:
    with pytest.raises(InputError, match="--words"):
        parse("a * b", words=True)


def test_a_string_is_not_taken_for_a_list_of_letters() -> None:
    with pytest.raises(InputError, match="list of phrases"):
        parse("a", and_="pain")


def test_limits() -> None:
    assert parse("a " + "* " * 62 + "b").any_of[0].offsets == (0, 63)
    assert len(parse("a", or_=["b"] * 15).any_of) == 16
    with pytest.raises(LimitError, match="65 words"):
        parse("a " + "* " * 63 + "b")
    with pytest.raises(LimitError, match="loosely, has 66 words"):
        parse("5mg " * 33, loose=True)
    with pytest.raises(LimitError, match="17 phrases"):
        parse("a", or_=["b"] * 8, not_=["c"] * 8)
    with pytest.raises(LimitError, match="characters"):
        parse("a" * 10_000_000)
