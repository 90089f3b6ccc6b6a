"""One letter, one talk and one workbook say the same in every format."""

import struct

import pytest

from p3_common.errors import InputError, LimitError
from tests.readers.office_samples import compound_of, epub_of, office, streams_of
from tests.readers.samples import repacked
from tests.readers.support import load

LETTERS = ["letter.doc", "letter.rtf", "letter.odt"]
TALKS = ["talk.ppt", "talk.pptx", "talk.odp"]
BOOKS = ["book.xls", "book.ods"]
FIRST_ROW = "<table:table-row"


@pytest.mark.parametrize("name", LETTERS + TALKS)
def test_text_reads_as_it_is_shown(name):
    reading = load("unnamed", office(name))
    assert not reading.missed("25 µg daily", "10⁹ cells", "a dry cough fievre кашель 发烧")
    assert not reading.missed("chest pain", "relief given")
    assert not reading.found("25 mg", "109", "pain relief")
    assert not reading.notices


@pytest.mark.parametrize("name", LETTERS)
def test_what_stands_beside_a_letter_does_not_interrupt_it(name):
    reading = load(name, office(name))
    assert not reading.missed("she was admitted on monday morning", "see the leaflet first")
    assert not reading.missed("by ambulance", "check the date", "boxed warning", "harbour clinic")
    assert not reading.found("never", "hidden", "first chest", "given the end", "clinic printed")


@pytest.mark.parametrize("name", TALKS)
def test_a_talk_has_its_notes_and_none_of_its_prompts(name):
    reading = load(name, office(name))
    assert not reading.missed("speak slowly here", "the second slide")
    assert not reading.found("click to edit", "outline level", "footer", "cells chest")


@pytest.mark.parametrize("name", BOOKS)
def test_a_workbook_behaves_as_xlsx_does(name):
    reading, model = load(name, office(name)), load("book.xlsx", office("book.xlsx"))
    for phrase in ("04.03.2026", "2026-03-04", "12.5%", "0.125", "00501", "since last winter"):
        assert reading.ids(phrase) == model.ids(phrase) != []
    assert reading.ids("ferritin") == ["3", "4"]
    assert reading.ids("00502") == ["2"]
    assert reading.ids("pain relief") == []
    assert reading.records["1"].original == model.records["1"].original
    named = load(name, office(name), id_field="patient")
    assert [*named.records] == ["P7", "P8", "sheet2.1", "sheet2.2", "sheet2.3"]
    assert load(name, office(name), whole=True).text.content
    with pytest.raises(InputError, match="--id-field"):
        load(name, office(name), id_field="nothing")


def with_row(times: int, cell: str) -> bytes:
    row = f'<table:table-row table:number-rows-repeated="{times}">{cell}</table:table-row>'
    return repacked(office("book.ods"), {"content.xml": ("</table:table>", f"{row}</table:table>")})


def test_repeats_in_a_sheet_are_written_out_within_the_limit():
    cell = '<table:table-cell table:number-columns-repeated="{}">{}</table:table-cell>'
    twice = load("a.ods", with_row(2, cell.format(2, "") + cell.format(2, "<text:p>zinc</text:p>")))
    assert twice.records["4"].original.endswith(b"\r\n,,zinc,zinc\r\n")
    assert twice.ids("zinc")[:2] == ["3", "4"]
    assert len(load("a.ods", with_row(10**9, cell.format(10**9, ""))).records) == 5
    for rows, columns in [(10**9, 1), (1, 10**9)]:
        with pytest.raises(LimitError):
            load("a.ods", with_row(rows, cell.format(columns, "<text:p>x</text:p>")))


def test_an_old_workbook_s_text_boxes_go_with_its_first_record():
    streams = streams_of(office("book.xls"))
    comment, box = (b"\x15\0\x12\0" + kind + b"\0" for kind in (b"\x19", b"\x06"))
    assert comment in streams["Workbook"]
    boxed = compound_of({"Workbook": streams["Workbook"].replace(comment, box)})
    assert "1" in load("a.xls", boxed).ids("since last winter")


def test_a_named_range_that_xlrd_cannot_evaluate_is_passed_over():
    book = streams_of(office("book.xls"))["Workbook"]
    # It takes the place of the record with the author's name, so that no offset changes.
    name = b"\x18\0\x70\0" + b"\0\0\0\1\x09\0" + bytes(8) + b"\0n\x2d"
    at = book.index(b"\x5c\0\x70\0")
    named = compound_of({"Workbook": book[:at] + name + book[at + len(name) :]})
    assert load("a.xls", named).ids("chest pain") == ["1"]


@pytest.mark.parametrize(("flags", "codec"), [(0, "cp1252"), (0x1000, "utf-16-le")])
def test_word_95_gives_its_bare_text_and_says_so(flags, codec):
    text = "fièvre \x13 PAGE \x14forte\x15\r".encode(codec)
    header = struct.pack("<HH6xH12xII", 0xA5DC, 104, flags, 512, 512 + len(text))
    reading = load("a.doc", compound_of({"WordDocument": header.ljust(512, b"\0") + text}))
    assert reading.text.content == "fièvre forte"
    assert "Word 95" in reading.notices


def test_a_symbol_field_in_an_old_word_file():
    streams = streams_of(office("letter.doc"))
    link = 'HYPERLINK "https://example.org/hidden"'
    old, new = (
        text.ljust(len(link)).encode("utf-16-le") for text in (link, r"SYMBOL 109 \f Symbol")
    )
    streams["WordDocument"] = streams["WordDocument"].replace(old, new)
    assert "See μ first" in load("a.doc", compound_of(streams)).text.content


def test_the_last_save_of_a_presentation_counts():
    streams = streams_of(office("talk.ppt"))
    stale = "withdrawn claim".encode("utf-16-le")
    atom = struct.pack("<HHI", 0, 4000, len(stale)) + stale
    streams["PowerPoint Document"] += struct.pack("<HHI", 15, 1006, len(atom)) + atom
    reading = load("a.ppt", compound_of(streams))
    assert reading.found("withdrawn claim", "second slide") == ["second slide"]


def encrypted(name: str) -> bytes:
    if name.endswith((".odt", ".ods")):
        manifest = "<manifest><encryption-data/></manifest>"
        return repacked(office(name), {"META-INF/manifest.xml": manifest})
    if name == "talk.pptx":
        return compound_of({"EncryptedPackage": b"sealed"})
    streams = streams_of(office(name))
    if name == "letter.doc":
        main = bytearray(streams["WordDocument"])
        main[0x0B] |= 1
        return compound_of({**streams, "WordDocument": bytes(main)})
    book = streams["Workbook"]
    return compound_of({"Workbook": book[:20] + b"\x2f\0\2\0\0\0" + book[20:]})


@pytest.mark.parametrize("name", ["letter.doc", "letter.odt", "talk.pptx", *BOOKS])
def test_an_encrypted_file_is_stored_with_a_notice(name):
    reading = load(name, encrypted(name))
    assert reading.text.content == ""
    assert "password" in reading.notices


@pytest.mark.parametrize("name", LETTERS + TALKS + BOOKS)
def test_a_file_that_is_cut_off_is_stored_with_a_notice(name):
    reading = load(name, office(name)[: len(office(name)) // 2])
    assert reading.documents
    assert "damaged" in reading.notices or "ends early" in reading.notices


@pytest.mark.parametrize("name", ["letter.odt", "talk.pptx", "book.ods"])
def test_a_package_that_unpacks_past_the_limit_is_refused(name):
    with pytest.raises(LimitError, match="Unpacked"):
        load(
            name,
            repacked(office(name), {"padding": " " * (9 << 20)}),
            max_bytes=1 << 20,
            whole=True,
        )


def test_a_book_is_read_in_its_order():
    first = "<html><head><title/><script src='a.js'/></head><body><p>A <i>d</i>ry cough</p></body>"
    reading = load("unnamed", epub_of("<p>low iron</p>", first))
    assert [field.strip() for field in reading.text.fields()] == [
        "Home nursing",
        "A dry cough",
        "low iron",
    ]


def test_a_book_with_drm_is_stored_with_a_notice():
    locks = '<encryption><CipherReference URI="b/text/part%200.xhtml"/></encryption>'
    reading = load("a.epub", epub_of("ciphertext", extra={"META-INF/encryption.xml": locks}))
    assert (reading.text.content, "DRM" in reading.notices) == ("", True)


@pytest.mark.parametrize("name", ["a.doc", "a.xls", "a.rtf", "a.zip", "a.png", "a.msg"])
def test_text_under_such_a_name_stays_text(name):
    assert load(name, "dry cough").text.content == "dry cough"
