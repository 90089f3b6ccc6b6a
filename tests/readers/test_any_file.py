import random
import subprocess
import sys
from typing import Any

import pytest

from p3_common.errors import InputError, LimitError
from tests.readers.samples import docx_of, pdf_of, repacked, saved, workbook_of
from tests.readers.support import CASES, load

OLE = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(600)
EMPTY_ZIP = b"PK\x05\x06" + bytes(18)
FILES = {
    "a.pdf": pdf_of(["dry cough"], invariant=True),
    "a.docx": docx_of("dry cough"),
    "a.xlsx": saved(workbook_of(S=[["note"], ["dry cough"]])),
    "a.html": b"<!DOCTYPE html><p><b>d</b>ry cough",
    "a.xml": b'<?xml version="1.0"?><a>&#100;ry cough</a>',
    "a.json": b'{"a": "dry\\ncough"}',
    "a.jsonl": b'{"a": 1}\n{"a": "dry\\ncough"}\n',
    "a.eml": b"MIME-Version: 1.0\nContent-Transfer-Encoding: base64\n\nZHJ5IGNvdWdo\n",
}


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["why"])
def test_the_cases(case: dict[str, Any]) -> None:
    assert load(case["file"], case["text"]).found(*case["hit"], *case["miss"]) == case["hit"]


@pytest.mark.parametrize("name", FILES)
def test_a_file_is_known_without_its_extension(name: str) -> None:
    assert load("unnamed", FILES[name]).found("dry cough")
    assert load(name.upper(), FILES[name]).found("dry cough")


@pytest.mark.parametrize("name", ["a.pdf", "a.docx", "a.xlsx", "a.html"])
@pytest.mark.parametrize("lie", ["a.txt", "a.csv", "a.xls", "a.docx"])
def test_content_outweighs_the_extension(name: str, lie: str) -> None:
    assert load(lie, FILES[name]).found("dry cough")


def test_a_mailbox_is_known_by_its_first_line() -> None:
    mailbox = b"From a@example.org Wed Mar  4 09:00:00 2026\nSubject: =?utf-8?B?ZHJ5?=\n\ncough"
    assert load("Inbox", mailbox).found("dry")


def test_json_lines_named_json_are_records() -> None:
    assert load("a.json", FILES["a.jsonl"]).ids("dry cough") == ["2"]


@pytest.mark.parametrize("content", ["[x] dry cough", "[1]\n[2] dry cough", "<?xml dry cough"])
def test_text_that_only_looks_structured_stays_text(content: str) -> None:
    assert load("notes", content).text.content == content


@pytest.mark.parametrize(
    ("name", "content", "notice"),
    [
        ("a.png", b"\x89PNG\r\n\x1a\nlooks like text", "damaged"),
        ("a.bin", random.Random(1).randbytes(2000), ""),
        ("a.bin", bytes(2000), ""),
        ("a.txt", random.Random(2).randbytes(2000), "binary"),
        ("a.doc", OLE, "old Office"),
        ("a.doc", b"\xdb\xa5\x2d\0" + bytes(99), "Word 2"),
        ("a.ps", b"%!PS (dry cough) show", "PostScript"),
        ("a.7z", b"7z\xbc\xaf\x27\x1c", "7z"),
        ("a.xlsb", repacked(EMPTY_ZIP, {"[Content_Types].xml": "", "_rels/.rels": ""}), "XLSB"),
        ("a.zip", EMPTY_ZIP, ""),
        ("a.csv", b"\n,,\n", ""),
        *((name, b"", "") for name in FILES),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_files_without_text(name: str, content: bytes, notice: str) -> None:
    reading = load(name, content)
    assert reading.text.content == ""
    assert notice in reading.notices if notice else not reading.notices


@pytest.mark.parametrize("name", ["a.pdf", "a.docx", "a.xlsx"])
def test_damaged_and_protected_files(name: str) -> None:
    for content in (FILES[name][: len(FILES[name]) // 2], b"secret words"):
        with pytest.raises(InputError, match="damaged"):
            load(name, content)
    with pytest.raises(InputError, match="password"):
        load(name, OLE + "EncryptedPackage".encode("utf-16-le"))


@pytest.mark.parametrize("name", FILES)
def test_random_damage_gives_a_document_or_a_refusal(name: str) -> None:
    chance = random.Random(name)
    for _ in range(25):
        content = bytearray(FILES[name])
        for _ in range(3):
            content[chance.randrange(len(content))] = chance.randrange(256)
        try:
            reading = load(name, bytes(content))
        except InputError as refusal:
            assert "cough" not in str(refusal)
        else:
            assert reading.documents


def test_the_size_limit() -> None:
    assert load("a.txt", "x" * 100, max_bytes=100).text.content == "x" * 100
    with pytest.raises(LimitError, match="100 bytes"):
        load("a.txt", "x" * 101, max_bytes=100)


def test_plain_text_loads_no_format_library() -> None:
    script = (
        "import io, sys; from p3_readers import ReadOptions, read\n"
        "list(read('a.txt', io.BytesIO(b'text'), ReadOptions()))\n"
        "print(*{'lxml', 'openpyxl', 'pypdfium2', 'charset_normalizer', 'PIL'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script]).strip() == b""
