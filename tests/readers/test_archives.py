import bz2
import gzip
import io
import lzma
import struct
import zipfile
import zlib
from email.message import EmailMessage
from pathlib import Path

import pytest

from p3_common.errors import LimitError
from p3_readers import base
from tests.readers.office_samples import office, tar_of, zip_of
from tests.readers.samples import pdf_of, repacked
from tests.readers.support import load

MEMBERS = {
    "ward/notes.txt": b"chest pain",
    "../plan.txt": b"relief given",
    "letter.pdf": pdf_of(["dry cough"]),
    "visits.csv": b"note,plan\nlow iron,rest\n",
}
PACKERS = {
    "zip": zip_of,
    "tar": tar_of,
    "tgz": lambda members: gzip.compress(tar_of(members)),
    "tar.bz2": lambda members: bz2.compress(tar_of(members), 1),
    "tar.xz": lambda members: lzma.compress(tar_of(members), preset=0),
}
MIB = 1 << 20


@pytest.mark.parametrize("kind", PACKERS)
def test_each_member_is_a_field(kind):
    reading = load("unnamed", PACKERS[kind](MEMBERS))
    assert not reading.missed("ward/notes.txt", "chest pain", "dry cough", "low iron")
    assert not reading.found("pain relief", "pain plan", "txt chest", "iron rest")
    assert not reading.notices


def test_a_compressed_file_is_read_by_its_inner_name():
    reading = load("visits.csv.gz", gzip.compress(MEMBERS["visits.csv"]))
    assert reading.found("low iron", "iron rest") == ["low iron"]


def test_members_that_cannot_be_read_are_reported_and_the_rest_are_searched():
    members = {"a.txt": b"sealed", "b.txt": b"broken", "c.bin": bytes(99), "d.txt": b"dry cough"}
    archive = bytearray(zip_of(members, zipfile.ZIP_STORED).replace(b"broken", b"BROKEN"))
    archive[archive.index(b"PK\1\2") + 8] |= 1
    reading = load("a.zip", bytes(archive))
    assert reading.found("sealed", "broken", "dry cough") == ["dry cough"]
    for notice in ("1: It is not searched. It is protected", "2: It is not", "3: It has no text"):
        assert f"Member {notice}" in reading.notices
    assert "Deflate" in load("a.zip", zip_of(members, zipfile.ZIP_BZIP2)).notices


@pytest.mark.parametrize("kind", PACKERS)
def test_an_archive_that_is_cut_off_is_stored_with_a_notice(kind):
    archive = PACKERS[kind](MEMBERS)
    assert "damaged" in load("a", archive[: min(len(archive) // 2, 1100)]).notices


def test_depth():
    archive = b"dry cough"
    for depth in range(1, 8):
        archive = zip_of({"inner": archive})
        reading = load("a.zip", archive)
        assert bool(reading.found("dry cough")) == (depth <= 5)
        assert ("within too many" in reading.notices) == (depth > 5)


@pytest.mark.parametrize("kind", PACKERS)
def test_the_limit_covers_all_levels_together(kind):
    inner = zip_of({"zeros": bytes(MIB // 3)})
    assert load("a", PACKERS[kind]({"1": inner, "2": inner}), max_bytes=MIB).text
    with pytest.raises(LimitError, match="Unpacked, it is larger than 1 MiB"):
        load("a", PACKERS[kind](dict.fromkeys("1234", inner)), max_bytes=MIB)


def test_packages_in_an_archive_count_unpacked():
    padded = repacked(office("letter.odt"), {"padding": " " * (MIB // 2)})
    with pytest.raises(LimitError, match="Unpacked"):
        load("a.zip", zip_of(dict.fromkeys("123", padded)), max_bytes=MIB)


def test_the_limit_on_members(monkeypatch):
    monkeypatch.setattr(base, "MOST_MEMBERS", 3)
    with pytest.raises(LimitError, match="more than 3 files"):
        load("a.tar", tar_of(MEMBERS))


def test_mail_is_added_without_an_attachment_that_is_past_the_limit():
    mail = EmailMessage()
    mail.set_content("dry cough")
    mail.add_attachment(gzip.compress(bytes(2 * MIB)), "application", "gzip", filename="a.gz")
    reading = load("a.eml", mail.as_bytes(), max_bytes=MIB)
    assert reading.found("dry cough")
    assert "larger than 1 MiB" in reading.notices


def zip_named(name: bytes, extra=b""):
    entry = zipfile.ZipInfo("x" * len(name))
    entry.extra = extra
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr(entry, "dry cough")
    return file.getvalue().replace(b"x" * len(name), name)


@pytest.mark.parametrize(
    ("name", "codec"),
    [
        ("Überweisung Müller", "cp850"),
        ("compte rendu opéré", "cp437"),
        ("résumé médical", "cp1252"),
        ("Выписка из карты", "cp866"),
        ("Выписка из карты", "cp1251"),
        ("検査の結果", "cp932"),
        ("检查结果报告", "gbk"),
        ("검사 결과", "cp949"),
    ],
)
def test_names_in_a_local_code_page(name, codec):
    archive = zip_named(f"{name}.txt".encode(codec))
    guessed, told = load("a.zip", archive), load("a.zip", archive, encoding=codec)
    assert guessed.found(name) and "guessed" in guessed.notices
    assert told.found(name) and not told.notices


def test_the_unicode_path_counts_unless_the_member_was_renamed():
    field = struct.pack("<BI", 1, zlib.crc32(b"___.txt")) + "жар.txt".encode()
    extra = struct.pack("<HH", 0x7075, len(field)) + field
    assert load("a.zip", zip_named(b"___.txt", extra)).found("жар")
    assert load("a.zip", zip_named(b"new.txt", extra)).found("жар", "new") == ["new"]


def test_deflate64_stops_at_the_stated_size():
    archive = bytearray((Path(__file__).parents[1] / "data/files/zip-deflate64.zip").read_bytes())
    struct.pack_into("<I", archive, archive.index(b"PK\1\2") + 24, 100)
    assert "damaged" in load("a.zip", bytes(archive)).notices
