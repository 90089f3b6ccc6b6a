"""Which pictures within documents go to OCR, and images that are unusual but sound."""

import base64
import binascii
import io
import struct
import zipfile

import docx
import openpyxl
import pytest
from openpyxl.drawing.image import Image as SheetImage
from PIL import Image, ImageDraw, ImageFont, PngImagePlugin
from reportlab.lib.utils import ImageReader
from reportlab.pdfgen.canvas import Canvas

from p3_readers import ReadOptions
from p3_readers.scans import heif, tesseract
from p3_readers.scans.tesseract import Word
from tests.readers.office_samples import compound_of, office, streams_of
from tests.readers.samples import saved
from tests.readers.scan_samples import encoded, scan_of
from tests.readers.support import load
from tests.readers.test_reported_files import DATA

SEEN = "words that were recognised here"
FLAT = (
    '<o:document xmlns:o="urn:oasis:names:tc:opendocument:xmlns:office:1.0" xmlns:t="urn:t" '
    'xmlns:f="urn:oasis:names:tc:opendocument:xmlns:form:1.0" '
    'o:mimetype="application/vnd.oasis.opendocument.text"><o:body>{}</o:body></o:document>'
)


@pytest.fixture
def passes(monkeypatch):
    """Stands in for Tesseract, to count what it is given."""
    given = []

    def recognise(pgm, options):
        given.append(pgm)
        return [Word(word, 95, ("1",), 10, 20) for word in SEEN.split()]

    monkeypatch.setattr(tesseract, "languages", lambda options: ["eng"])
    monkeypatch.setattr(tesseract, "recognise", recognise)
    return given


def logo():
    image = Image.new("L", (900, 300), 255)
    ImageDraw.Draw(image).text((20, 80), "Harbour Clinic", 0, ImageFont.load_default(110))
    return image


def in_pdf(png, hidden=False):
    canvas = Canvas(file := io.BytesIO())
    canvas.beginForm("scan")
    canvas.drawImage(ImageReader(io.BytesIO(png)), 0, 0, 90, 22)
    canvas.endForm()
    text = canvas.beginText(56, 380 if hidden else 800)
    text.setTextRenderMode(3 * hidden)
    text.textLines(["The typed paragraph above the report goes on for some lines."] * 5)
    canvas.drawText(text)
    canvas.transform(5, 0, 0, 5, 56, 300)
    canvas.doForm("scan")
    canvas.save()
    return file.getvalue()


def in_docx(png):
    document = docx.Document()
    document.add_picture(io.BytesIO(png))
    return saved(document)


def in_xlsx(png):
    book = openpyxl.Workbook()
    book.active.add_image(SheetImage(io.BytesIO(png)))
    return saved(book)


def in_doc(png):
    blip = struct.pack("<HHI", 0x6E00, 0xF01E, 17 + len(png)) + bytes(17) + png
    streams = streams_of(office("letter.doc"))
    return compound_of({**streams, "Data": streams.get("Data", b"") + blip})


def in_rtf(png):
    return rb"{\rtf1 {\pict\pngblip\picw9{\*\blipuid 0a} %s}}" % png.hex("\n", 40).encode()


def in_flat(png):
    return FLAT.format(f"<o:binary-data>{base64.encodebytes(png).decode()}</o:binary-data>")


def in_xls(png):
    blip = struct.pack("<HHI", 0x6E00, 0xF01E, 17 + len(png)) + bytes(17) + png
    pieces = [blip[at : at + 2000] for at in range(0, len(blip), 2000)]
    group = [struct.pack("<HH", 0x3C if n else 0xEB, len(p)) + p for n, p in enumerate(pieces)]
    book = streams_of(office("book.xls"))["Workbook"]
    return compound_of({"Workbook": book + b"".join(group)})


def in_html(png):
    return f'<html><img src="data:image/png;base64,{base64.encodebytes(png).decode()}"></html>'


def with_parts(package, parts):
    with zipfile.ZipFile(file := io.BytesIO(package), "a") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return file.getvalue()


def in_epub(png):
    container = '<container><rootfile full-path="book.opf"/></container>'
    parts = {"mimetype": "application/epub+zip", "META-INF/container.xml": container}
    return with_parts(b"", parts | {"book.opf": "<package/>", "Images/Page.PNG": png})


def with_metafiles(size):
    blip = struct.pack("<HHI16xI28xBB", 0x3D40, 0xF01A, 50, size, 0, 0xFE)
    return [
        with_parts(saved(docx.Document()), {"word/media/image1.emf": bytes(size)}),
        compound_of({**streams_of(office("letter.doc")), "Pictures": blip}),
        rb"{\rtf1 {\pict\wmetafile8\picw9 %s}}" % (b"00" * size),
    ]


def test_a_metafile_that_may_be_a_scan_is_reported():
    assert all("EMF or WMF" in load("a", each).notices for each in with_metafiles(50_000))
    assert not any("EMF or WMF" in load("a", each).notices for each in with_metafiles(2000))
    copy = rb"{\rtf1 {\nonshppict{\pict\wmetafile8 %s}}}" % (b"00" * 50_000)
    assert not load("a", copy).notices


def uuencoded(name, content):
    lines = (binascii.b2a_uu(content[at : at + 45]) for at in range(0, len(content), 45))
    return f"See the letter.\nbegin 644 {name}\n{b''.join(lines).decode()}`\nend\nThank you.\n"


def test_a_uuencoded_file_in_a_text_or_an_outlook_body_is_read():
    text = uuencoded("letter.doc", b"has a penicillin allergy, and a dry cough since Monday")
    body = {"__properties_version1.0": bytes(32), "__substg1.0_1000001F": text.encode("utf-16-le")}
    for reading in load("a.txt", text), load("a.msg", compound_of(body)):
        assert not reading.missed("see the letter", "penicillin allergy", "thank you")
    assert "not searchable" in load("a.txt", uuencoded("a.bin", bytes(range(200)))).notices
    assert "cut short" in load("a.txt", text.partition("`\nend")[0]).notices


@pytest.mark.parametrize(
    "pasted", [in_pdf, in_docx, in_xlsx, in_doc, in_rtf, in_flat, in_xls, in_html, in_epub]
)
def test_a_scan_is_read_and_a_logo_is_not(pasted, passes):
    assert not load("a", pasted(encoded("PNG", logo()))).found(SEEN)
    assert not passes
    reading = load("a", pasted(encoded("PNG", scan_of())))
    assert reading.found(SEEN)
    assert reading.documents[-1].text.ocr
    assert "OCR read" in reading.notices


def test_a_scan_that_has_its_text_is_not_read_again(passes):
    assert load("a", in_pdf(encoded("PNG", scan_of()), hidden=True)).found("typed paragraph")
    assert not passes


@pytest.mark.parametrize("pasted", [in_pdf, in_docx])
def test_without_ocr_a_pasted_scan_is_reported(pasted):
    assert "is not searched" in load("a", pasted(encoded("PNG", scan_of())), ocr=False).notices


def test_sound_images_are_not_called_damaged(passes):
    history = PngImagePlugin.PngInfo()
    history.add_itxt("XML:com.adobe.xmp", "x" * (2 << 20), zip=True)
    neutral = Image.new("L", scan_of().size, 128)
    for content in (
        encoded("PNG", scan_of(), pnginfo=history),
        encoded("PNG", scan_of(), icc_profile=bytes(2 << 20)),
        encoded("TIFF", Image.merge("LAB", [scan_of(), neutral, neutral])),
    ):
        assert load("a", content).found(SEEN)


def test_without_its_decoder_a_heic_photo_is_reported(monkeypatch):
    monkeypatch.setattr(heif, "register", lambda: False)
    photo = (DATA / "files" / "photo-iphone.heic").read_bytes()
    assert "p3search[heic]" in load("a.heic", photo).notices


def test_spaces_are_those_of_tesseracts_plain_text(monkeypatch):
    rows = [f"5\t1\t1\t1\t1\t1\t0\t0\t9\t9\t95\t{text}" for text in ("น", "้ำ", "cold", "water")]
    output = "\n".join([*rows, "น้ำ cold water", ""]).encode()
    monkeypatch.setattr(tesseract, "languages", lambda options: ["tha"])
    monkeypatch.setattr(tesseract, "_run", lambda *_: output)
    assert len(tesseract.recognise(b"", ReadOptions())) == 4
    assert load("a.png", encoded("PNG", scan_of())).text.content.strip() == "น้ำ cold water"


def test_a_doubtful_page_is_found_by_both_readings(passes, monkeypatch):
    texts = iter(["has had a dry cough since Monday", "has had a dry couch since Monday"])
    monkeypatch.setattr(
        tesseract,
        "recognise",
        lambda *_: [Word(word, 85, ("1",), 10, 20) for word in next(texts).split()],
    )
    assert not load("a.png", encoded("PNG", scan_of())).missed("dry cough", "dry couch")


def test_a_form_gives_what_its_controls_show():
    controls = (
        '<f:form><f:text f:value="default" f:current-value="typed"/><f:password f:value="secret"/>'
        '<f:listbox><f:option f:label="left" f:current-selected="true"/><f:option f:label="right"/>'
        "</f:listbox></f:form>"
    )
    assert load("a.fodt", FLAT.format(controls)).text.content.split() == ["typed", "left"]
