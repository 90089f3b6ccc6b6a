import pytest
from reportlab.lib.pdfencrypt import StandardEncryption
from reportlab.pdfbase.pdfmetrics import registerFont
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.pdfgen.canvas import Canvas

from p3_common.errors import InputError
from p3_common.text.matching import snippets
from p3_common.text.queries import parse
from tests.readers.samples import pdf_of
from tests.readers.support import Reading, load


def page_of(reading: Reading, phrase: str) -> int | None:
    return snippets(reading.text, parse(phrase))[0].page


def test_phrases_run_across_lines_and_pages() -> None:
    reading = load("a.pdf", pdf_of(["suspected heart", "attack with"], [], ["chest pain"]))
    assert page_of(reading, "heart attack with chest pain") == 1
    assert page_of(reading, "chest pain") == 3
    assert "no text on page 2" in reading.notices


def test_hyphens_at_line_ends() -> None:
    first = ["new medi-", "cation and follow-", "up for COVID-", "19, days 10-", "20, by Smith-"]
    reading = load("a.pdf", pdf_of([*first, "Jones, a Follow-up for hyper-"], ["tension"]))
    assert not reading.missed(
        "new medication and follow-up for COVID-19 days 10-20 by Smith-Jones", "for hypertension"
    )
    assert not reading.found("medi", "followup", "1020")


def test_running_heads_do_not_interrupt_a_phrase() -> None:
    def heads(canvas: Canvas) -> None:
        canvas.drawString(72, 800, "North Clinic")
        canvas.drawString(280, 40, f"Page {canvas.getPageNumber()} of 2")

    reading = load("a.pdf", pdf_of(["suspected heart"], ["attack today"], decorate=heads))
    assert not reading.missed("heart attack", "north clinic", "page 2 of 2")
    assert (page_of(reading, "attack today"), page_of(reading, "north clinic")) == (2, None)


def test_a_raised_digit_stays_apart() -> None:
    def count(canvas: Canvas) -> None:
        text = canvas.beginText(72, 400)
        for piece, size, rise in [("4 x 10", 12, 0), ("9", 7, 5), (" per litre", 12, 0)]:
            text.setFont("Helvetica", size)
            text.setRise(rise)
            text.textOut(piece)
        canvas.drawText(text)
        canvas.rotate(20)
        canvas.drawString(200, 100, "stamp 2026")

    reading = load("a.pdf", pdf_of([], decorate=count))
    assert not reading.missed("10⁹ per litre", "stamp 2026")
    assert not reading.found("109")


def test_ligatures_and_loose_accents() -> None:
    registerFont(TTFont("Vera", "Vera.ttf"))
    content = pdf_of(["atrial ﬁbrillation, fi`evre, f¨ur"], initialFontName="Vera")
    assert load("a.pdf", content).found("atrial fibrillation, fièvre, für")


def test_form_entries_and_comments() -> None:
    def fill(canvas: Canvas) -> None:
        canvas.acroForm.textfield(name="allergy", value="tree nuts", x=72, y=300)
        canvas.textAnnotation("check the dose", Rect=(0, 0, 20, 20))

    reading = load("a.pdf", pdf_of(["Allergies"], decorate=fill))
    assert not reading.missed("tree nuts", "check the dose", "allergies")


def test_a_scan_has_no_text() -> None:
    drawing = pdf_of([], decorate=lambda page: page.rect(9, 9, 99, 99))
    assert load("a.pdf", drawing, ocr=False).text.content == ""


def test_only_a_password_to_open_stops_it() -> None:
    restricted = StandardEncryption("", "owner", canCopy=0)
    assert load("a.pdf", pdf_of(["low iron"], encrypt=restricted)).found("low iron")
    with pytest.raises(InputError, match="password"):
        load("a.pdf", pdf_of(["low iron"], encrypt="password"))


def test_another_reading_gives_no_second_snippet() -> None:
    reading = load("a.pdf", pdf_of(["we planted a frost-", "resistant hedge"]))
    assert [snippet.page for snippet in snippets(reading.text, parse("hedge"))] == [1]
    assert len(snippets(reading.text, parse("frost-resistant hedge"))) == 1
