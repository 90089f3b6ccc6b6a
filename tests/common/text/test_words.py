import hashlib
import unicodedata
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from p3_common.text import words
from p3_common.text.words import spans, split

AWKWARD = (
    "aZm29 .,.,-_'’ʼ|*\n\0\x1c\x85\xa0\xad\u200b\ufeff\u0301\u0323\u0345\u3099\ufe0f\udc80"
    "éßİŉǅΣςйﬁ²⁹₂½②ˢº℃㎎㈱．，２٣٫患がｶﾞ한\u1100\u1161\u11a8นำ้दिمَשָ😀"
)
any_characters = st.lists(st.integers(0, 0x1FFFF).map(chr), max_size=12).map("".join)
texts = st.text(st.sampled_from(AWKWARD), max_size=24) | any_characters
seeded = settings(max_examples=400, derandomize=True, deadline=None, database=None)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("end-user snake_case a|b", "end user snake case a b"),
        ("it's it’s itʼs it´s it`s", "it s it s it s it s it s"),
        ("Tylenol™ pain😀gone", "tylenol pain gone"),
        ("2.5 mg, 1,000 ml. 10.0.0.1", "2.5 mg 1,000 ml 10.0.0.1"),
        ("a.5 5.a 5. .5 1..2 1, 2", "a 5 5 a 5 5 1 2 1 2"),
        ("２．５ ٢٫٥", "2.5 ٢.٥"),
        ("Fuß FUSS ẞ ΟΔΟΣ οδος", "fuss fuss ss οδοσ οδοσ"),
        ("IŞIK ışık İzmir", "isik isik izmir"),
        ("ﬁne cœur Æsop ＡＢＣ ｶﾞ", "fine coeur aesop abc ガ"),
        ("5µg 5μg 5㎎ 38℃ 38°C", "5μg 5μg 5mg 38 c 38 c"),
        ("10⁹ 10¹² ²3 1½ 1 1/2 1ˢᵗ ①②", "10 9 10 12 2 3 1 1 2 1 1 2 1 st 1 2"),
        ("kg/m² cm³ CO₂ B₁₂ diabetes¹", "kg m2 cm3 co2 b12 diabetes 1"),
        ("fièvre fie\u0300vre Łódź Søren Việt πόνος", "fievre fievre lodz soren viet πονοσ"),
        ("مُحَمَّد محـمد שָׁלוֹם أ", "محمد محمد שלום أ"),
        ("мой мои\u0306 мои दिल दाल", "мой мой мои दिल दाल"),
        ("medi\xadcation a\u200bb\u200dc\ufeffd 2\u2060.5", "medication abcd 2.5"),
        ("患者CT发烧3天", "患 者 ct 发 烧 3 天"),
        ("がか\u3099か ラー 한국 \u1112\u1161\u11ab", "が が か ラ ー 한 국 한"),
        ("ไข้ ລາວ ខ្មែរ မြန်", "ไ ข้ ລ າ ວ ខ្ មែ រ မြ န်"),
        ("⼈ \U00031350", "人 \U00031350"),
        (" - \u0301 \0 ", ""),
    ],
)
def test_the_rules(text: str, expected: str) -> None:
    assert split(text) == expected.split()


@seeded
@given(texts)
def test_the_fast_path_agrees_with_the_rules_in_full(text: str) -> None:
    assert split(text) == [span.word for span in spans(text)]


@seeded
@given(texts)
def test_each_span_holds_its_word(text: str) -> None:
    found = spans(text)
    assert all(word in split(text[start:end]) for word, start, end in found)
    assert all(a.start <= b.start and a.end <= b.end for a, b in pairwise(found))


@seeded
@given(texts)
def test_composed_and_decomposed_text_give_the_same_words(text: str) -> None:
    # The iota subscript folds to a letter, so its place among other marks matters.
    text = unicodedata.normalize("NFD", text).replace("\u0345", "")
    assert split(text) == split(unicodedata.normalize("NFC", text))


@seeded
@given(texts, texts)
def test_a_text_can_be_cut_at_a_blank(left: str, right: str) -> None:
    assert split(f"{left} {right}") == split(left) + split(right)


def test_a_span_covers_the_original_spelling() -> None:
    text = "(ﬁe\u0300vre) medi\xadcation مُحَمَّدٌ."
    assert [text[start:end] for _, start, end in spans(text)] == [
        "ﬁe\u0300vre",
        "medi\xadcation",
        "مُحَمَّدٌ",
    ]


def test_every_character_splits_as_it_did_when_this_version_was_made() -> None:
    """Stored indexes rely on it, whichever Unicode the interpreter has."""
    # The gaps are the middles of long uniform blocks: Han, Hangul, private use and unassigned.
    blocks = [(0, 0x3500), (0x9F00, 0xAD00), (0xD700, 0xE100), (0xF800, 0x20100)]
    blocks += [(0x2F700, 0x30100), (0xE0000, 0xE0200)]
    found = split("1a".join(chr(code) for block in blocks for code in range(*block)))
    joined = " ".join(found)
    assert joined.split() == found
    assert "|" not in joined
    assert (words.VERSION, hashlib.sha256(joined.encode()).hexdigest()[:16]) == (
        1,
        "3b4952d891068d20",
    )
