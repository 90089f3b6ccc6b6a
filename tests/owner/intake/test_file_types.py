"""Files of each kind, from `add` to a search's hits."""

from dataclasses import replace
from datetime import date

import pytest

from p3_client import P3Error
from tests.readers.office_samples import office, zip_of
from tests.readers.samples import docx_of, pdf_of, saved, workbook_of
from tests.readers.scan_samples import encoded, needs_tesseract, scan_of
from tests.readers.support import CASES
from tests.site import Site
from tests.stack import found


@pytest.fixture(scope="module")
def cases_client(tmp_path_factory):
    """One collection that holds each case in a folder of its own."""
    site = Site(tmp_path_factory.mktemp("cases"))
    try:
        client = site.start().client()
        client.add_many((f"{case['why']}/{case['file']}", case["text"].encode()) for case in CASES)
        yield client
    finally:
        site.close()


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["why"])
def test_the_cases(cases_client, case):
    def finds(phrase):
        return any(name.startswith(f"{case['why']}/") for name in found(cases_client, phrase))

    assert list(filter(finds, case["hit"] + case["miss"])) == case["hit"]


def test_a_pdf_gives_page_numbers(client):
    original = pdf_of(["Suspected heart"], ["attack. New medi-", "cation was given."])
    client.add("letter.pdf", original)
    for phrase, page in [("heart attack", 1), ("new medication", 2)]:
        [hit] = client.search(phrase)
        [snippet] = hit.snippets()
        [(start, end)] = snippet.highlights
        assert (snippet[start:end].lower(), snippet.page) == (phrase, page)
        assert hit.read() == original


def test_a_docx_is_searched_and_returned_as_it_was(client):
    original = docx_of("Fièvre", "forte depuis hier")
    client.add("letter.docx", original)
    [hit] = client.search("fievre forte")
    assert hit.snippets() == ["Fièvre forte depuis hier"]
    assert client.get("letter.docx") == original


def test_the_rows_of_a_workbook_are_documents(client):
    rows = [["day", "symptom", "plan"], [date(2026, 3, 4), "chest pain", "relief given"]]
    original = saved(workbook_of(Visits=rows, Labs=[["test"], ["ferritin"], ["low iron"]]))
    client.add("book.xlsx", original)
    assert found(client, "chest pain", and_=["2026-03-04"]) == ["book.xlsx#1"]
    assert found(client, "pain relief") == []
    assert found(client, "low iron") == ["book.xlsx#3"]
    assert client.get("book.xlsx#3") == b"test\r\nlow iron\r\n"
    assert client.get("book.xlsx") == original


def test_old_formats_are_searched_and_damaged_ones_are_still_stored(client):
    files = {name: office(name) for name in ("letter.doc", "book.xls", "book.ods")}
    files["cut.xls"] = files["book.xls"][:3000]
    report = client.add_many(files.items())
    assert found(client, "chest pain") == ["book.ods#1", "book.xls#1", "letter.doc"]
    assert {name for name, _ in report.notices} == {"cut.xls"}
    assert {name: client.get(name) for name in files} == files


@needs_tesseract
def test_a_scan_that_was_stored_without_ocr_gains_from_reindexing(make_site):
    site, original = make_site(ocr=False), encoded("PDF", scan_of(), resolution=200)
    assert "turned off" in site.client().add("scan.pdf", original).notices[0][1]
    site.client().add("fax.zip", zip_of({"cover.txt": b"see the scan", "scan.pdf": original}))
    assert found(site.client(), "dry cough") == []
    site.stop("owner")
    site.owner_settings = replace(site.owner_settings, ocr=True)
    client = site.start().client()
    client.reindex()
    hits = {hit.name: hit for hit in client.search("dry cough since monday")}
    assert sorted(hits) == ["fax.zip", "scan.pdf"]
    hit = hits["scan.pdf"]
    assert (hit.ocr, hit.snippets()[0].page, hit.read()) == (True, 1, original)


def test_a_guessed_encoding_is_reported_and_the_bytes_are_kept(client):
    original = "fièvre forte".encode("cp1252")
    [(name, notice)] = client.add("note.txt", original).notices
    assert name == "note.txt"
    assert "windows-1252" in notice
    [hit] = client.search("fievre forte")
    assert (hit.text(), hit.read()) == ("fièvre forte", original)


def test_bad_files_are_named_and_the_rest_are_added(client):
    files = {
        "locked.pdf": pdf_of(["dry cough"], encrypt="password"),
        "bad.jsonl": b'{"note": "dry cough"}\n{"note": dry cough}',
        "scan.pdf": pdf_of([]),
        "good.txt": b"dry cough",
    }
    with pytest.raises(P3Error) as refusal:
        client.add_many(files.items())
    failures = dict(refusal.value.report.failures)
    assert "password" in failures["locked.pdf"]
    assert "Line 2" in failures["bad.jsonl"]
    assert "not searchable" in dict(refusal.value.report.notices)["scan.pdf"]
    assert list(client.names()) == ["good.txt", "scan.pdf"]
    assert found(client, "dry cough") == ["good.txt"]


def test_a_web_page_named_xls_is_one_document(client):
    page = b"<html><h1>Open orders</h1><table><tr><td>new chairs</table><p>Printed by Kim</html>"
    client.add("a.xls", page)
    assert client.get("a.xls") == page and "new chairs" in client.text("a.xls").content
    for phrase in ("open orders", "new chairs", "printed by kim"):
        assert [hit.name for hit in client.search(phrase)] == ["a.xls"]
