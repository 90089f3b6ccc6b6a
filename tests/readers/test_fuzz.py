"""A damaged file gives a document or a limit, and nothing else. `make fuzz` runs this for long.

A package or compound file is damaged inside, where its checksums would not give the damage away.
"""

import bz2
import gzip
import io
import lzma
import zipfile
from functools import cache
from pathlib import Path

import compressed_rtf
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from p3_common.errors import InputError, LimitError
from p3_readers.scans import tesseract
from tests.common.formats.test_fuzz import EDITS, LONG, fuzz
from tests.readers import clinical_samples as clinical
from tests.readers import office_samples as samples
from tests.readers import test_clinical, test_wrapped_mail
from tests.readers.office_samples import compound_of, message, office, zip_of
from tests.readers.scan_samples import encoded, scan_of
from tests.readers.support import load
from tests.readers.test_pasted_scans import in_doc, in_rtf

OFFICE = ["letter.doc", "letter.odt", "talk.ppt", "talk.pptx", "talk.odp", "book.xls", "book.ods"]
IMAGES = ["png", "jpeg", "tiff", "gif", "bmp", "webp", "jpeg2000", "ppm"]
MEMBERS = {"a.txt": b"dry cough", "b.csv": b"a,b\n1,2\n"}
BUILT = {
    "a.epub": lambda: samples.epub_of("<p>dry cough</p>"),
    "a.msg": lambda: compound_of(
        message(
            {0x37: "dry cough", 0x1009: compressed_rtf.compress(rb"{\rtf1 dry cough}")},
            attach=[{0x3707: "a.txt", 0x3701: b"dry cough"}],
        )
    ),
    "a.zip": lambda: zip_of(MEMBERS),
    "a.tar": lambda: samples.tar_of(MEMBERS)[:3072],
    "a.tgz": lambda: gzip.compress(samples.tar_of(MEMBERS), mtime=0),
    "a.bz2": lambda: bz2.compress(b"dry cough"),
    "a.xz": lambda: lzma.compress(b"dry cough"),
}
brief = settings(fuzz, max_examples=LONG or 8)


@cache
def sample(name):
    if (kind := name.partition(".")[2]) in IMAGES:
        return encoded(kind, scan_of().resize((120, 30)))
    if name == "talk.ppt":  # Without its large preview.
        streams = samples.streams_of(office(name))
        return compound_of({key: streams[key] for key in ("Current User", "PowerPoint Document")})
    return BUILT[name]() if name in BUILT else office(name)


@cache
def parts_of(name):
    if not sample(name).startswith(b"PK"):
        streams = samples.streams_of(sample(name))
        return {key: part for key, part in streams.items() if key[0].isprintable()}, compound_of
    package = zipfile.ZipFile(io.BytesIO(sample(name)))
    parts = {part: package.read(part) for part in package.namelist() if not part.endswith(".png")}
    return parts, lambda parts: zip_of(parts, zipfile.ZIP_STORED)


def damaged(content, edits):
    content = bytearray(content)
    for place, length, replacement, keeps_offsets in edits:
        # Hypothesis draws from our source too. This would make it a damaged PDF, which is refused.
        replacement = replacement.replace(b"%PDF-", b"%PDE-")
        at = int(place * len(content)) if isinstance(place, float) else place % (len(content) or 1)
        content[at : at + (len(replacement) if keeps_offsets else length)] = replacement
    return bytes(content)


def check(name, content):
    try:
        reading = load(name, content, max_bytes=4 << 20)
    except InputError as refusal:
        assert isinstance(refusal, LimitError)
        assert "memory" not in str(refusal)
    else:
        assert reading.documents
        assert "cough" not in reading.notices
        for document in reading.documents:
            document.text.content.encode()


@pytest.fixture(autouse=True)
def decoders_only(monkeypatch):
    """Tesseract sees only pixels that were decoded here, and would take all the time."""
    monkeypatch.setattr(tesseract, "languages", lambda options: ["eng"])
    monkeypatch.setattr(tesseract, "recognise", lambda pgm, options: [])


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", [*OFFICE, "letter.rtf", *BUILT, *(f"a.{kind}" for kind in IMAGES)])
@brief
@given(edits=EDITS)
def test_a_damaged_file(name, edits):
    check(name, damaged(sample(name), edits))


@pytest.mark.parametrize("name", [*OFFICE, "a.epub", "a.msg"])
@brief
@given(edits=EDITS, choice=st.integers(0, 999))
def test_a_damaged_part(name, edits, choice):
    parts, pack = parts_of(name)
    part = sorted(parts)[choice % len(parts)]
    check(name, pack({**parts, part: damaged(parts[part], edits)}))


REPORTED = Path(__file__).parents[1] / "data" / "files"
WRAPPED = ("hl7-*", "dicom-*", "*.ics", "*.vcf", "mail-[aouw]*", "zip-*")
MESSAGES = {
    path.name: path.read_bytes() for each in WRAPPED for path in sorted(REPORTED.glob(each))
} | {
    "winmail.dat": test_wrapped_mail.WINMAIL,
    "html.rtf": test_wrapped_mail.WRAPPED_HTML,
    "a.ics": test_wrapped_mail.CALENDAR,
    "a.p7m": clinical.signed(b"dry cough"),
    # Without an extension, XML and JSON that no longer parse are read as plain text.
    "fhir-xml": test_clinical.FHIR_XML.encode(),
    "fhir": test_clinical.bundle(test_clinical.PATIENT, test_clinical.note(data="QUJD")).encode(),
    "cda": clinical.cda_carrying(gzip.compress(b"dry cough", mtime=0), 'compression="GZ"').encode(),
}


@pytest.mark.parametrize("name", MESSAGES)
@brief
@given(edits=EDITS)
def test_a_damaged_message(name, edits):
    check(name, damaged(MESSAGES[name], edits))


UNTIDY = (
    "csv-*",
    "tsv-*",
    "json*",
    "xls-*",
    "syslog-*",
    "xhtml-*",
    "odt-f*",
    "*.heic",
    "pdf-scan-in*",
)


@pytest.mark.parametrize("name", sorted(p.name for each in UNTIDY for p in REPORTED.glob(each)))
@brief
@given(edits=EDITS)
def test_a_damaged_table_or_scan(name, edits):
    """These may be refused, but a table only with the place of the fault."""
    try:
        reading = load(name, damaged((REPORTED / name).read_bytes(), edits), max_bytes=4 << 20)
    except InputError as refusal:
        if not isinstance(refusal, LimitError) and not name.endswith(".pdf"):
            assert "line" in str(refusal).lower()
    else:
        assert reading.documents
        for document in reading.documents:
            "".join([document.text.content, *map("".join, document.fields)]).encode()


@pytest.mark.parametrize("pasted", [in_doc, in_rtf])
@brief
@given(edits=EDITS)
def test_a_damaged_picture(pasted, edits):
    check("a", pasted(damaged(encoded("PNG", scan_of()), edits)))
