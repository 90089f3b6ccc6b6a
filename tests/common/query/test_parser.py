import pytest

from p3_common.errors import InputError, LimitError
from p3_common.query import notes
from p3_common.query.parser import parse, read_back
from p3_common.query.tokens import joined

SAVED = {
    "statins": "*statin OR lipitor",
    "marsh": 'in:"patients/Ada Marsh" OR P1001 @statins',
    "loop": "a @pool",
    "pool": "@loop",
    **{f"deep{n}": f"@deep{n + 1}" for n in range(20)},
    **{f"wide{n}": f"@wide{n + 1} " * 50 for n in range(6)},
}


def read(typed, **flags):
    parsed = parse(typed, fields=lambda: ["subject", "hr", "heart rate"], saved=SAVED.get, **flags)
    assert read_back(parsed.reading, flags.get("date_order")) == parsed.tree
    return parsed


@pytest.mark.parametrize(
    ("typed", "reading"),
    [
        ("", "*"),
        ("*", "*"),
        ("P0417 Cardiology", "p0417 AND cardiology"),
        ("warfarin fall OR fell", "warfarin AND (fall OR fell)"),
        ("a AND b OR c", "a AND (b OR c)"),
        ("(a b) OR NOT(c OR d)", "(a AND b) OR NOT (c OR d)"),
        ("-resolved", "NOT resolved"),
        ('a -"chest pain" NOT -b', 'a AND NOT "chest pain" AND b'),
        ("a - b --c", "a AND b AND c"),
        ("“chest pain” „a b“", '"chest pain" AND "a b"'),
        ("（ａ ＯＲ ｂ） －ｃ ＂ｄ ｅ＂", '(a OR b) AND NOT c AND "d e"'),
        (
            '"pain * chest" myocard* *statin *cardi*',
            '"pain * chest" AND myocard* AND *statin AND *cardi*',
        ),
        ("O’Brien POL-358 10:30 note:", '"o brien" AND "pol 358" AND "10 30" AND note'),
        ("https://a.example/b_(c)?d=e", '"https a example b c d e"'),
        ("糖尿病", '"糖 尿 病"'),
        ('5" nail "chest pain"', '5 AND nail AND "chest pain"'),
        ('fracture~ "a b"~ 5mg~', 'fracture~ AND "a b"~ AND "5mg"~'),
        ('"pain ches*"~5 "pain"~5', '"pain ches*"~5 AND pain'),
        ("04/03/1951", "1951-03-04 OR 1951-04-03"),
        ("25.03.1951, 04-Mar-1951", "1951-03-25 AND 1951-03-04"),
        ('marsh March 4th, 1951 "5 May 1960"', "marsh AND 1951-03-04 AND 1960-05-05"),
        ("31/02/1951", '"31_02_1951"'),
        ('943-223-4302 "(943) 223 4302" 19510304', "9432234302 AND 19510304"),
        ("123-456", '"123 456"'),
        ('in:ward/ -in:"patients/Ada Marsh"', 'in:ward AND NOT in:"patients/Ada Marsh"'),
        ('Subject:(lab OR "a b" -c)', '(subject:lab OR subject:"a b") AND NOT subject:c'),
        ("hr:>120 Heart_Rate <= 5 hr=-1.5", "hr>120 AND heart_rate<=5 AND hr=-1.5"),
        ("x @marsh", 'x AND (in:"patients/Ada Marsh" OR p1001) AND (*statin OR lipitor)'),
        ("(" * 10_000 + "a" + ")" * 10_000, "a"),
        ("NOT " * 5001 + "a", "NOT a"),
    ],
    ids=lambda value: ascii(value)[:30],
)
def test_what_is_typed_is_read_without_a_note(typed, reading):
    parsed = read(typed)
    assert (parsed.reading, parsed.notes) == (reading, ())


@pytest.mark.parametrize(
    ("typed", "reading", "note"),
    [
        ('"chest pain', "chest AND pain", notes.STRAY_QUOTE),
        ("a) (b OR c", "a AND (b OR c)", notes.STRAY_BRACKET),
        ("OR a AND", "a", notes.STRAY_OPERATOR),
        ("a NOT", "a", notes.STRAY_OPERATOR),
        ("a or b", "a AND or AND b", notes.SMALL_OPERATOR),
        ("-🙂 a", "a", notes.NO_WORD),
        ("INR > 2", "inr AND 2", notes.NO_WORD),
        ("a \udc80b", "a AND b", notes.NOT_UNICODE),
        ("base -5", "base AND NOT 5", notes.MINUS),
        ("a*", "a", notes.SHORT_STAR),
        ('"*statin was stopped"', '*statin AND "was stopped"', notes.INNER_STAR),
        ('"* a b"', '"a b"', notes.LONE_STAR),
        ("943 223 4302", "943 AND 223 AND 4302", notes.SPACED_NUMBER),
        ("@nobody", "nobody", notes.NO_SUCH_SAVED),
        ("re:lab", '"re lab"', "so it was read as text."),
        ("hart_rate>5", "hart_rate>5", "nearest fields are: heart_rate"),
    ],
    ids=lambda value: ascii(value)[:30],
)
def test_what_is_forgiven_gets_a_note(typed, reading, note):
    parsed = read(typed)
    assert parsed.reading == reading
    assert [note in each for each in parsed.notes] == [True]


@pytest.mark.parametrize(
    ("flags", "typed", "reading"),
    [
        ({"any_": True}, "follow-up (of falls), p<0.05?", '"follow up" OR of OR falls OR "p 0.05"'),
        ({"any_": True}, 'a b "c d"', '(a OR b OR *) AND "c d"'),
        ({"any_": True}, "a b -(c d) in:x", "(a OR b) AND NOT (c AND d) AND in:x"),
        ({"any_": True}, "a AND b c", "(c OR *) AND a AND b"),
        ({"any_": True, "max_phrases": 1}, "a-b c-d", "a OR b OR c OR d"),
        ({"loose": True}, 'fall "a b" card*', 'fall~ AND "a b"~ AND card*'),
        (
            {"literal": True},
            'INR > 2 "-5" 1/2/1951',
            'inr AND ="> 2" AND ="- 5" AND ="1 / 2 / 1951"',
        ),
        ({"date_order": "dmy"}, "04/03/1951 03/25/1951", "1951-03-04 AND 1951-03-25"),
        ({"date_order": "mdy"}, "04/03/1951", "1951-04-03"),
        ({"max_phrases": 2}, "04/03/1951 9432234302", "(1951-03-04 OR 1951-04-03) AND 9432234302"),
    ],
)
def test_flags(flags, typed, reading):
    assert read(typed, **flags).reading == reading


def test_a_question_of_200_joined_words_is_taken():
    assert len(read(" ".join(f"w{n}-x" for n in range(200)), any_=True).tree.parts) == 201


@pytest.mark.parametrize(
    ("typed", "error", "message"),
    [
        ("a" * 40_000, LimitError, "characters"),
        ("a " * 1100, LimitError, "terms"),
        ("a-" * 65, LimitError, "65 words"),
        (" ".join(f"a-{n}" for n in range(17)), LimitError, "17 phrases"),
        ("a -(" * 500, LimitError, "nests"),
        ("a (b OR (" * 400, LimitError, "nests"),
        ("@loop", InputError, "uses itself"),
        ("@deep0", LimitError, "deep"),
        ("@wide0", LimitError, "terms"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_limits_are_clear_errors(typed, error, message):
    with pytest.raises(error, match=message):
        read(typed)


@pytest.mark.parametrize(
    ("arguments", "reading"),
    [
        (["chest pain"], "chest AND pain"),
        (["chest pain", "-cough"], '"chest pain" AND NOT cough'),
        (["a", "-chest pain", "b c~3"], 'a AND NOT "chest pain" AND "b c"~3'),
        (["in:Ada Marsh", "subject:test results"], 'in:"Ada Marsh" AND subject:"test results"'),
        (["a", '"b c"~2', "subject:(d OR e)"], 'a AND "b c"~2 AND (subject:d OR subject:e)'),
        (["a", '5" nail', "b"], 'a AND "5 nail" AND b'),
        (["a", "Plan: rest"], 'a AND "plan rest"'),
        ([], "*"),
    ],
)
def test_arguments_are_joined(arguments, reading):
    assert read(joined(arguments)).reading == reading
