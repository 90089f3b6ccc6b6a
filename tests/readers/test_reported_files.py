"""Small files that other readers are known to get wrong without a word."""

import json
from pathlib import Path

import pytest

from tests.readers.scan_samples import needs_tesseract
from tests.readers.support import load

DATA = Path(__file__).parents[1] / "data"
CASES = [json.loads(line) for line in (DATA / "files.jsonl").read_bytes().splitlines()]
WITH_A_NOTICE = {
    "csv-lone-quote.csv",
    "csv-unclosed-quote.csv",
    "jsonl-cut-last-line.jsonl",
    "mail-cut-short.eml",
    "zip-shift-jis-names.zip",
}
SCANNED = ("photo-", "scan-", "pdf-scan-", "pdf-text-and-pasted-scan", "docx-only-a-scan")


def marked(case):
    marks = [needs_tesseract, pytest.mark.slow] if case["file"].startswith(SCANNED) else []
    return pytest.param(case, id=case["file"], marks=marks)


@pytest.mark.parametrize("case", [marked(case) for case in CASES])
def test_a_file_is_found_by_what_it_shows(case):
    reading = load(case["file"], (DATA / "files" / case["file"]).read_bytes())
    assert not reading.missed(*case["hit"]), case["why"]
    assert not reading.found(*case["miss"]), case["why"]
    is_reported = case["file"] in WITH_A_NOTICE or case["file"].startswith(SCANNED)
    assert bool(reading.notices) == is_reported, reading.notices
