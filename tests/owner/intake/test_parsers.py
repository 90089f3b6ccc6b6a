"""The parser processes: their limits, and how OCR keeps out of the way."""

import gzip
import os
import struct
import subprocess
import sys
import threading
import zlib
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from tempfile import TemporaryFile

import psutil
import pytest
from pydicom.uid import DeflatedExplicitVRLittleEndian

from p3_common.errors import CancelledError, InputError, LimitError
from p3_common.system.machine import cores
from p3_owner.intake.parsing.jobs import Job
from p3_owner.intake.parsing.parsers import Parsers
from p3_readers import ReadOptions
from tests.readers import clinical_samples as clinical
from tests.readers.office_samples import zip_of
from tests.readers.scan_samples import encoded, needs_tesseract, scan_of

MIB = 1 << 20


@pytest.fixture(scope="module")
def parsers():
    with closing(Parsers(memory=512 * MIB)) as capped:
        yield capped


def parse(parsers, name, content, on_page=None, **limits):
    job = Job(name, len(content), bytes(32), ReadOptions(), max_words=10**6, seconds=120)
    with TemporaryFile() as file:
        file.write(content)
        file.flush()
        parsed = parsers.parse(replace(job, **limits), file, on_page)
    with parsed.spool:
        return list(parsed.drafts()), parsed.notices


def test_archive_bombs_are_refused_under_a_cap_on_memory(parsers):
    stream = gzip.compress(bytes(16 * MIB)) * 640
    package = bytearray(zip_of({"zeros": bytes(MIB)}))
    struct.pack_into("<I", package, package.index(b"PK\1\2") + 24, 4000 * MIB)
    for bomb in (stream, package, zip_of({"inner.zip": bytes(package)})):
        with pytest.raises(InputError, match="Unpacked, it is larger than 256 MiB"):
            parse(parsers, "bomb", bytes(bomb))


def test_oversized_attachments_are_left_out_under_a_cap_on_memory(parsers):
    """Only the first few get the whole limit, which is what keeps a file of many quick."""
    zeros, small = clinical.deflated_zeros(1024), ReadOptions(max_bytes=16 * MIB)
    dicom = clinical.dicom(DeflatedExplicitVRLittleEndian)
    header = dicom[: 144 + int.from_bytes(dicom[140:144], "little")]
    with pytest.raises(InputError, match="Unpacked, it is larger than 256 MiB"):
        parse(parsers, "a.dcm", header + zeros)
    stream = gzip.compress(bytes(20 * MIB))
    for name, content in {
        "a.xml": clinical.cda_carrying(zeros, 'compression="DF"').encode(),
        "a.hl7": clinical.hl7(f"OBX|1|ED|R||^AP^^Base64^{clinical.b64(stream)}").encode(),
        "a.json": b'{"resourceType": "Binary", "data": "%s"}' % clinical.b64(stream).encode(),
        "winmail.dat": clinical.tnef((2, 0x9002, b""), (2, 0x800F, stream)),
        "a.p7m": clinical.signed(stream),
        "a.eml": clinical.mail_carrying(*[stream] * 15),
    }.items():
        _, notices = parse(parsers, name, content, options=small)
        assert "Unpacked, it is larger than 16 MiB" in notices[0]
    assert sum("than 16 MiB" in notice for notice in notices) == 2


def test_attachments_within_attachments_end_at_the_limit_on_depth(parsers):
    content = b"dry cough"
    for _ in range(3):
        content = clinical.dicom(EncapsulatedDocument=clinical.cda_carrying(content).encode())
        content = clinical.signed(clinical.tnef((2, 0x9002, b""), (2, 0x800F, content)))
    [draft], notices = parse(parsers, "a.eml", clinical.mail_carrying(content))
    assert "within too many files" in notices[0]
    assert b"cough" not in draft.words.packed


def test_fields_reach_the_owner(parsers):
    [draft], _ = parse(parsers, "a.eml", b"Subject: dry cough\n\nsince May")
    assert draft.keyed(bytes).fields == (("subject", "dry cough"),)
    drafts, _ = parse(parsers, "a.hl7", clinical.hl7().encode(), options=ReadOptions(split=True))
    assert (drafts[0].about.name, drafts[0].fields[0]) == ("a.hl7#1", ("patient", "P7"))


@needs_tesseract
def test_an_image_of_huge_dimensions_is_refused_under_a_cap_on_memory(parsers):
    image = bytearray(encoded("PNG", scan_of()))
    struct.pack_into(">II", image, 16, 60_000, 60_000)
    struct.pack_into(">I", image, 29, zlib.crc32(image[12:29]))
    with pytest.raises(InputError, match="image of page 1 is larger than 256 MiB"):
        parse(parsers, "huge.png", bytes(image))


def test_the_limit_on_what_a_file_spools(parsers):
    header = ",".join(os.urandom(100).hex() + "x" for _ in range(50))
    table = "\n".join([header, *["a," * 49 + "a"] * 2000]).encode()
    with pytest.raises(LimitError, match="2,097,152 bytes"):
        parse(parsers, "a.csv", table, max_spool_bytes=2 * MIB)
    assert parse(parsers, "a.txt", b"dry cough")[0]


def test_too_many_notices_are_counted(parsers):
    members = {
        f"{n}.zip": zip_of({f"{m}": b"\0" * (m == n) * 9 for m in range(30)}) for n in range(30)
    }
    _, notices = parse(parsers, "a.zip", zip_of(members))
    assert (len(notices), notices[-2]) == (20, "11 more notices are left out.")


@needs_tesseract
def test_ocr_holds_up_no_other_file_and_can_be_cancelled(parsers):
    scan, count = encoded("TIFF", *[scan_of()] * 20), cores() + 1
    begun, release = threading.Semaphore(0), threading.Event()

    def on_page(done, total):
        assert (done, total) == (0, 20)
        begun.release()
        release.wait(100)
        raise CancelledError("The add was cancelled.")

    with ThreadPoolExecutor(count + 1) as pool:
        scans = [pool.submit(parse, parsers, "a.tif", scan, on_page) for _ in range(count)]
        try:
            assert all(begun.acquire(timeout=100) for _ in scans)
            assert pool.submit(parse, parsers, "a.txt", b"dry cough").result(60)[0]
            scanning = [each for each in psutil.Process().children() if "ocr" in each.cmdline()]
            assert len(scanning) >= count
        finally:
            release.set()
    assert [type(each.exception()) for each in scans] == [CancelledError] * count
    assert sum(each.is_running() for each in scanning) == len(scanning) - count


def test_a_parser_process_loads_no_code_that_handles_keys():
    """Readers are imported when a file needs them, so all of them are imported here."""
    program = """
import importlib, pkgutil, sys, p3_owner.intake.parsing.parser_process, p3_readers
for module in pkgutil.walk_packages(p3_readers.__path__, "p3_readers."):
    importlib.import_module(module.name)
print(*sys.modules)
"""
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    harmless = ("p3_readers", "p3_common.fields", "p3_common.text", "p3_common.wire")
    assert {
        name for name in loaded if name.startswith("p3_") and not name.startswith(harmless)
    } == {
        *("p3_common", "p3_common.errors", "p3_common.formats", "p3_common.formats.contents"),
        *("p3_owner", "p3_owner.intake", "p3_owner.intake.parsing"),
        *("p3_owner.intake.parsing.jobs", "p3_owner.intake.parsing.parser_process"),
        *("p3_owner.collection", "p3_owner.collection.names", "p3_owner.collection.extracts"),
        *("p3_owner.collection.fields", "p3_owner.collection.fields.long_values"),
        "p3_owner.intake.parsing.dating",
    }
