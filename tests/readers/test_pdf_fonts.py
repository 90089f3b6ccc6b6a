import pytest

from tests.readers.drawn import TIMES, at, drawn, in_a_row, stream, to_unicode
from tests.readers.support import load

LIGATURES = "The \x01nal o\x04ce sta\x03 ba\x05e the \x02oor"
SENTENCE = "The final office staff baffle the floor"
WIDTHS = "/FirstChar 1 /LastChar 5 /Widths [556 556 605 844 844]"


def in_two_fonts(text):
    shown = "".join(
        f"/{'L' if letter < ' ' else 'F'} 12 Tf <{ord(letter):02x}> Tj " for letter in text
    )
    return f"BT 72 700 Td {shown}ET"


@pytest.mark.parametrize("wrong", ["\0", "\ufffd", "\ue123", "↵", "!"])
@pytest.mark.parametrize("names", ["/fi /fl /ff /ffi /ffl", "/f_i /f_l /f_f /f_f_i /f_f_l"])
@pytest.mark.parametrize("own_font", [True, False])
def test_ligatures_are_known_by_their_names(wrong, names, own_font):
    encoding = f"/Encoding << /Differences [1 {names}] >> {WIDTHS * own_font}"
    font = f"/L << {TIMES} {encoding} /ToUnicode 5 0 R >>"
    content = in_two_fonts(LIGATURES) if own_font else at(72, 700, LIGATURES, font="L")
    mapping = to_unicode(dict.fromkeys(range(1, 6), wrong))
    reading = load("a.pdf", drawn(content, fonts=font, objects=[mapping]))
    assert reading.text.content.strip() == SENTENCE
    assert not reading.notices


def with_glyphs(texts, content):
    """The font /L shows an n for each code from A on, and maps them to these texts."""
    font = (
        f"/L << {TIMES} /Encoding << /Differences [65 {'/n' * len(texts)}] >> /ToUnicode 5 0 R >>"
    )
    return load(
        "a.pdf", drawn(content, fonts=font, objects=[to_unicode(dict(enumerate(texts, 65)))])
    )


@pytest.mark.parametrize("wrong", ["\0", "\ufffd", "\ue123"])
def test_a_ligature_without_a_name_is_guessed_and_reported(wrong):
    reading = with_glyphs([wrong], at(72, 700, "the certiAcate on the Aoor", font="L"))
    assert not reading.missed("the certificate on the floor")
    assert not reading.found("cate")
    assert "page 1 do not map some glyphs" in reading.notices


def test_ligatures_with_well_known_codes():
    reading = with_glyphs(["\uf001", "Ɵ"], at(72, 700, "Anal informaBon", font="L"))
    assert reading.found("final information")


@pytest.mark.parametrize("encoding", ["", "/Encoding /WinAnsiEncoding", "/ToUnicode 5 0 R"])
def test_the_symbol_font(encoding):
    font = f"/S << /Type /Font /Subtype /TrueType /BaseFont /SymbolMT {encoding} >>"
    content = "BT 72 700 Td /F 12 Tf (add 25 ) Tj /S 12 Tf (m) Tj /F 12 Tf (g and 5 mg) Tj ET"
    reading = load("a.pdf", drawn(content, fonts=font, objects=[to_unicode({109: "\uf06d"})]))
    assert reading.found("add 25 µg and 5 mg")


@pytest.mark.parametrize("way", ["at once", "glyph by glyph", "from the right"])
@pytest.mark.parametrize(
    ("shown", "phrase"),
    [
        ([*"تارجش ث", "لا", *"ث عرز"], "زرع ثلاث شجرات"),
        ([*"تارجش ث", "ﻼ", *"ث عرز"], "زرع ثلاث شجرات"),
        ([*"ةط", "لمح", *"ا ", "في"], "في المحطة"),
        ([*"اموي 12.5 دعب PDF 2 فلم"], "ملف PDF 2 بعد 12.5 يوما"),
        ([*"םלוע םולש"], "שלום עולם"),
        ([*"we say םלוע םולש to them"], "we say שלום עולם to them"),
    ],
)
def test_right_to_left_scripts(shown, phrase, way):
    texts = sorted(set(shown) - {" "})
    codes = [chr(65 + texts.index(text)) if text != " " else " " for text in shown]
    glyphs = [at(72 + 6 * place, 700, code, font="L") for place, code in enumerate(codes)]
    content = "".join(glyphs[:: -1 if way == "from the right" else 1])
    if way == "at once":
        content = at(72, 700, "".join(codes), font="L")
    assert with_glyphs(texts, content).text.content.strip() == phrase


@pytest.mark.parametrize(
    ("clusters", "phrase"),
    [(["ث", "لا", "ث", " ", "ع", "ر", "زَ"], "زَرع ثلاث"), (["दि", "ल", " ", "की"], "दिल की")],
)
def test_clusters_whose_text_is_stated_apart(clusters, phrase):
    content, x = "", 72
    for cluster in clusters:
        glyphs = " " if cluster == " " else "n" * len(cluster)
        stated = cluster.encode("utf-16-be").hex()
        drawing = "".join(at(x + 6 * place, 700, glyph) for place, glyph in enumerate(glyphs))
        content += f"/Span << /ActualText <feff{stated}> >> BDC {drawing} EMC "
        x += 3 if cluster == " " else 6 * len(glyphs)
    assert load("a.pdf", drawn(content)).text.content.strip() == phrase


def test_glyph_numbers_that_pass_for_letters_are_reported():
    system = "/CIDSystemInfo << /Registry (Adobe) /Ordering (Identity) /Supplement 0 >>"
    inner = f"<< /Type /Font /Subtype /CIDFontType2 /BaseFont /Arial {system} >>"
    font = f"/L << /Type /Font /Subtype /Type0 /Encoding /Identity-H /DescendantFonts [{inner}] >>"
    codes = "".join(f"{ord(letter) - 29:04x}" for letter in "several ordinary words together here")
    content = drawn(f"BT /L 12 Tf 72 700 Td <{codes}> Tj ET", fonts=font)
    assert "page 1 do not map to text" in load("a.pdf", content, ocr=False).notices


def test_form_controls_give_what_they_show():
    options = "/Opt [[(s) (standard parcel)] [(x) (express courier)] [(p) (pick up)] (by hand)]"
    controls = [
        f"/FT /Ch /Ff 131072 {options} /V (x)",
        f"/FT /Ch /Ff 2097152 {options} /V [(p) (by hand)]",
        f"/FT /Ch /Ff 393216 {options} /V (typed in)",
        "/FT /Btn /Ff 65536 /MK << /CA (Send order) >>",
        "/FT /Btn /V /Yes /AS /Yes",
        "/FT /Btn /Ff 32768 /V /Off /AS /Off",
        "/FT /Tx /V (1234.5) /AA << >> /AP << /N 5 0 R >>",
    ]
    widgets = [
        f"<< /Type /Annot /Subtype /Widget /F 4 /T (f{n}) /DA (/F 10 Tf) {control} "
        f"/Rect [72 {50 * n} 272 {50 * n + 20}] >>"
        for n, control in enumerate(controls)
    ]
    fonts = f"<< /Font << /F << {TIMES} >> >> >>"
    look = stream(
        at(2, 5, "1,234.50 euros"), f"/Subtype /Form /BBox [0 0 200 20] /Resources {fonts}"
    )
    fields = " ".join(f"{6 + n} 0 R" for n in range(len(widgets)))
    content = drawn(
        in_a_row(["Order form"]),
        page=f"/Annots [{fields}]",
        catalog=f"/AcroForm << /Fields [{fields}] /DR {fonts} >>",
        objects=[look, *widgets],
    )
    reading = load("a.pdf", content)
    assert not reading.missed(
        "express courier", "pick up", "by hand", "typed in", "send order", "1,234.50 euros"
    )
    assert not reading.found("standard parcel", "x", "p", "off", "yes")
