from pathlib import Path

import pytest

from p3_common.errors import InputError
from tests.readers.support import load


def test_html_reads_as_a_browser_shows_it() -> None:
    reading = load(
        "a.html",
        """<title>Ward list</title><style>p {color: red}</style><!-- a remark -->
        <h1>Fi&egrave;vre&nbsp;<i>for</i>te</h1><ul><li>one<li>two</ul>three<br>four</br>five</p>six
        <p>4 x 10<sup>9</sup> on the 1<sup>st</sup> <img alt="chest film"> day, H<sub>2</sub>O
        <ruby>漢<rp>(</rp><rt>かん</rt></ruby>字 <input value="typed in">
        <input type=hidden value=key>
        <table><tr><td>left cell<td>right cell</table></body></html><p>after the end""",
    )
    assert not reading.missed(
        "ward list",
        "fievre forte one two three four five six",
        "10⁹ on the 1st day H2O 漢字",
        "かん",
        "chest film",
        "typed in",
        "after the end",
    )
    assert not reading.found("color", "remark", "list fievre", "109", "cell right", "key")


def test_html_is_not_cut_off_by_depth_or_length() -> None:
    assert load("a.html", "<div>" * 5000 + "deep text").found("deep text")
    assert load("a.html", "<p>" + "a" * 10_500_000 + " the end").text.content.endswith("the end")


@pytest.mark.parametrize(
    ("name", "source", "codec"),
    [
        ("a.html", "<meta charset=koi8-r><p>да", "koi8-r"),
        ("a.html", '<meta http-equiv=content-type content="text/html; charset=cp866">да', "cp866"),
        ("a.html", "<meta charset=iso-8859-1><p>да", "utf-8"),
        ("a.xml", '<?xml version="1.0" encoding="ISO-8859-5"?><a>да</a>', "iso8859-5"),
        ("a.xml", '<?xml version="1.0" encoding="UTF-16"?><a>да</a>', "utf-8"),
    ],
)
def test_declared_charsets(name: str, source: str, codec: str) -> None:
    reading = load(name, source.encode(codec))
    assert (reading.text.content, reading.notices) == ("да", "")


def test_xml_values_are_separate_and_prose_is_whole() -> None:
    reading = load(
        "a.xml",
        """<!DOCTYPE v [<!ENTITY ward "night ward">]><v xmlns="urn:x" code="left knee">
        <a>oral iron</a><b>nasal <!-- remark -->spray</b><c><![CDATA[x < y]]> &ward;</c>
        <note><b>A</b>cute <term id="7">chest</term> pain<br/>today</note></v>""",
    )
    assert not reading.missed("left knee", "nasal spray", "y night ward", "acute chest pain today")
    assert not reading.found("iron nasal", "knee oral", "remark", "note")


def test_an_external_entity_is_not_read(tmp_path: Path) -> None:
    outside = tmp_path / "outside.txt"
    outside.write_text("secret")
    with pytest.raises(InputError, match="entity"):
        load("a.xml", f'<!DOCTYPE a [<!ENTITY x SYSTEM "{outside.as_uri()}">]><a>&x;</a>')


def test_an_external_dtd_is_not_read(tmp_path: Path) -> None:
    outside = tmp_path / "outside.dtd"
    outside.write_text('<!ATTLIST a b CDATA "secret">')
    source = f'<!DOCTYPE a SYSTEM "{outside.as_uri()}"><a>text</a>'
    assert load("a.xml", source).text.content == "text"


def test_entities_cannot_multiply() -> None:
    levels = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(7))
    with pytest.raises(InputError, match="entity"):
        load("a.xml", f'<!DOCTYPE a [<!ENTITY e0 "laugh">{levels}]><a>&e7;</a>')


def test_broken_xml_is_named_by_line() -> None:
    with pytest.raises(InputError, match="line 3") as refusal:
        load("a.xml", "\n<a>\n<secret></a>")
    assert "secret" not in str(refusal.value)


@pytest.mark.parametrize(
    "ruby",
    [
        "<ruby>図<rt>と</rt>書<rt>しょ</rt></ruby>",
        "<ruby>図<rt>と</ruby><ruby>書<rt>しょ</ruby>",
        "<ruby><rb>図<rb>書<rt>と<rt>しょ</ruby>",
        "<ruby><rb>図<rp>(<rt>と<rp>)<rb>書<rp>(<rt><b>しょ</b><rp>)</ruby>",
        "<ruby>図<rp>(<rt>と</rt><rp>)</rp>書<rp>(</rp><rt>しょ</ruby>",
        "<ruby>図書<rtc>としょ</rtc></ruby>",
    ],
)
def test_ruby_readings_stand_apart(ruby):
    reading = load("a.html", f"<p>市の{ruby}館は明日")
    assert not reading.missed("市の図書館は明日", "としょ")
    assert not reading.found("図と", "しょ館")


@pytest.mark.parametrize(
    "micro",
    [
        "<font face=Symbol>m</font>",
        "<span style=\"font-family: 'Symbol'\"><i>m</i></span>",
        "<span style='font: bold 9pt Symbol'>m</span>",
    ],
)
def test_the_symbol_font(micro):
    assert load("a.html", f"<p>25 {micro}g or 5 mg").found("25 µg or 5 mg")
