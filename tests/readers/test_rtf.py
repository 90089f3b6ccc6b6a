import pytest

from tests.readers.support import load

FONTS = r"{\fonttbl{\f0 Times;}{\f1\fcharset2 Symbol;}{\f2\fcharset204 Arial;}{\f3\fcharset128 X;}}"


def text_of(body: str) -> str:
    reading = load("a.rtf", rf"{{\rtf1\ansi\deff0{FONTS}{body}}}")
    assert not reading.notices
    return "|".join(field.strip() for field in reading.text.fields())


@pytest.mark.parametrize(
    ("body", "text"),
    [
        (r"fi\'e8vre {\f2\'e4\'e0} \'e8", "fièvre да è"),
        (r"\f3\'83A\'95\\", "ア表"),
        (r"\ansicpg1253\f9\'e1", "α"),
        (r"\u1076?\uc2\u1072\'e0\'e0!{\uc0\u1076 a}", "да!дa"),
        (r"\u-10180?\u-8279?", "🎩"),
        (r"25 {\f1 m}g {\f1\u-3987?}l m", "25 μg μl m"),
        (r'25 {\field{\*\fldinst SYMBOL 109 \\f "Symbol"}{\fldrslt\f1}}g', "25 μg"),
        (r"10{\super 9} 10\up6 3\up0 5", "10⁹ 10³5"),
        (r"was {\deleted not }seen", "was seen"),
        ("bro\r\nken hy\\-phen a\\~b\\_c", "broken hyphen a b-c"),
        (r"{\upr{?}{\*\ud{\u1076?}}}", "д"),
        (r"a{\pict\bin3 }}}}b{\*\unknown c}", "ab"),
        (r"\pard\dropcapli2 D\par\pard ry", "Dry"),
        (r"one\par\trowd two\cell three\cell\row", "one|two|three"),
        (
            r"{\field{\*\fldinst FORMDROPDOWN{\*\formfield{\ffres1{\*\ffl no}{\*\ffl yes}}}}}",
            "yes",
        ),
    ],
)
def test_text_reads_as_it_is_shown(body, text):
    assert text_of(body) == text


@pytest.mark.parametrize(
    ("body", "notice"),
    [
        (r"{\object{\*\objdata 01}}}", "embedded"),
        (r"\ansicpg99\'e8}", "damaged"),
        ("", "ends early"),
    ],
)
def test_what_is_left_out_is_reported(body, notice):
    reading = load("a.rtf", r"{\rtf1 dry cough " + body)
    assert reading.found("dry cough")
    assert notice in reading.notices
