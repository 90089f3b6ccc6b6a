"""Small files that other readers are known to get wrong without a word."""

import json
from pathlib import Path

import pytest

from tests.owner.extraction.support import load

DATA = Path(__file__).parents[2] / "data"
CASES = [json.loads(line) for line in (DATA / "files.jsonl").read_bytes().splitlines()]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_a_file_is_found_by_what_it_shows(case):
    reading = load(case["file"], (DATA / "files" / case["file"]).read_bytes())
    assert not reading.missed(*case["hit"]), case["why"]
    assert not reading.found(*case["miss"]), case["why"]
    assert bool(reading.notices) == (case["file"] == "mail-cut-short.eml")
