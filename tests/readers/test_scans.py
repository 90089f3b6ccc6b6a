import os
import random
from email.message import EmailMessage

import pytest
from PIL import Image, ImageOps

from p3_readers import ReadOptions, abilities
from p3_readers.base import Progress
from p3_readers.scans import skew, tesseract
from tests.readers.office_samples import zip_of
from tests.readers.scan_samples import encoded, needs_tesseract, scan_of
from tests.readers.support import load

PHRASE = "has had a dry cough"


@pytest.mark.parametrize("turn", [0, 2.5, -9, 93, 176, 270])
def test_the_direction_of_the_lines(turn):
    likely, _ = skew.directions(scan_of(turn=turn))
    assert (likely + turn + 90) % 180 == pytest.approx(90, abs=0.4)


@pytest.mark.slow
@needs_tesseract
@pytest.mark.parametrize(("format", "turn"), [("PNG", -7), ("JPEG", 93), ("PDF", 182)])
def test_skewed_and_turned_pages(format, turn):
    reading = load("unnamed", encoded(format, scan_of(turn=turn), resolution=200))
    assert reading.found(PHRASE)
    assert reading.text.ocr
    assert "OCR read page 1" in reading.notices


@needs_tesseract
def test_a_fax_has_pages_and_reports_each():
    pages = [scan_of(), Image.new("L", (900, 220), 255), scan_of(["Please call the ward today."])]
    squat = [page.resize((900, 110)).convert("1", dither=Image.Dither.NONE) for page in pages]
    fax = encoded("TIFF", *squat, compression="group4", dpi=(200, 100))
    reports = []
    reading = load("a.tif", fax, progress=Progress(lambda *pages: reports.append(pages)))
    assert not reading.missed("this patient", "call the ward")
    assert reading.text.pages[2] == reading.text.content.index("Please")
    assert [*dict.fromkeys(reports)] == [(0, 3), (1, 3), (2, 3), (3, 3)]
    assert "no legible text on page 2" in reading.notices


@needs_tesseract
def test_a_scan_marks_the_files_around_it_and_a_logo_does_not():
    def mail_with(name, content):
        mail = EmailMessage()
        mail.set_content("See the letter.")
        mail.add_related(content, "image", "png", filename=name, disposition="inline")
        return mail.as_bytes()

    ink = Image.merge("LA", [Image.new("L", scan_of().size), ImageOps.invert(scan_of())])
    reading = load("a.zip", zip_of({"a.eml": mail_with("scan.png", encoded("PNG", ink))}))
    assert reading.found(PHRASE)
    assert reading.text.ocr
    logo = load("a.eml", mail_with("logo.png", encoded("PNG", scan_of().resize((200, 50)))))
    assert (logo.text.ocr, logo.notices) == (False, "")


@needs_tesseract
def test_a_picture_gives_no_words():
    noise = Image.frombytes("L", (60, 40), random.Random(1).randbytes(2400)).resize((300, 200))
    reading = load("a.png", encoded("PNG", noise))
    assert (reading.text.content, reading.text.ocr) == ("", False)


@needs_tesseract
def test_a_missing_language_is_named():
    assert abilities(ReadOptions(ocr_languages="eng+xyz")).split()[0] == "tesseract:eng"
    reading = load("a.png", encoded("PNG", scan_of()), ocr_languages="xyz")
    assert (reading.text.content, "data for xyz" in reading.notices) == ("", True)


def test_the_program_runs_at_a_low_priority():
    niceness = tesseract._run(["sh", "-c", "cat; nice"], b"", lambda: None)
    assert int(niceness) == min(os.nice(0) + 10, 19)


def test_without_ocr_a_scan_is_stored_with_the_reason(monkeypatch):
    scan = encoded("PNG", scan_of())
    assert "turned off" in load("a.png", scan, ocr=False).notices
    assert abilities(ReadOptions(ocr=False)) == ""
    monkeypatch.setenv("PATH", "")
    assert "tesseract-ocr" in load("a.png", scan).notices
    assert abilities(ReadOptions()) == ""


@needs_tesseract
def test_a_damaged_image_is_stored_with_a_notice():
    reading = load("a.png", encoded("PNG", scan_of())[:2000])
    assert (reading.text.content, "damaged" in reading.notices) == ("", True)
