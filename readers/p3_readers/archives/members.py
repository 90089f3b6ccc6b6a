"""Unpacks an archive in memory. No name in it is ever used as a path."""

import bz2
import gzip
import io
import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from copy import copy
from pathlib import PurePosixPath
from typing import BinaryIO, NamedTuple

from p3_readers.archives.inflating import inflated64
from p3_readers.archives.names import decoded, zip_names
from p3_readers.base import Allowance, Notice
from p3_readers.file_types import TAR

DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError)
_CHUNK_BYTES = 1 << 20
_ENCRYPTED, _DEFLATE64 = 0x1, 9


class Member(NamedTuple):
    name: str
    content: bytes = b""
    fault: str | None = None
    """Why the content cannot be had."""


def members(
    name: str, file: BinaryIO, allowance: Allowance, encoding: str | None
) -> Iterator[Member | Notice]:
    """Raises one of `DAMAGE` at the point from which the archive cannot be followed."""
    head = file.read(512)
    file.seek(0)
    if TAR.match(head):
        yield from _tar_members(file, allowance, encoding)
    elif head.startswith(b"PK"):
        yield from _zip_members(file, allowance, encoding)
    else:
        content = _decompress(file, head, allowance)
        if TAR.match(content):
            allowance.spend(-len(content))  # Its members are counted instead.
            yield from _tar_members(io.BytesIO(content), allowance, encoding)
        else:
            yield Member(PurePosixPath(name).stem, content)


def _zip_members(
    file: BinaryIO, allowance: Allowance, encoding: str | None
) -> Iterator[Member | Notice]:
    archive = zipfile.ZipFile(file)
    entries = [entry for entry in archive.infolist() if not entry.filename.endswith("/")]
    allowance.spend(sum(entry.file_size for entry in entries), len(entries))
    names, notices = zip_names(entries, encoding)
    yield from notices
    for name, entry in zip(names, entries, strict=True):
        if entry.flag_bits & _ENCRYPTED:
            yield Member(name, fault="It is protected by a password.")
        elif entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, _DEFLATE64):
            # zipfile puts no bound on what the other methods unpack to.
            yield Member(name, fault="It is packed by another method than Deflate.")
        else:
            try:
                member = Member(name, _unpacked(archive, entry))
            except (*DAMAGE, ValueError, NotImplementedError):
                member = Member(name, fault="It is damaged.")
            yield member


def _unpacked(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> bytes:
    if entry.compress_type == _DEFLATE64:
        # zipfile gives the packed bytes if it takes them for stored ones without a checksum.
        raw = copy(entry)
        raw.compress_type, raw.file_size = (
            zipfile.ZIP_STORED,
            min(entry.compress_size, 2 * entry.file_size + 1024),
        )
        del raw.CRC
        return inflated64(_unpacked(archive, raw), entry.file_size, entry.CRC)
    with archive.open(entry) as source:
        # Only a read of a given size is bounded if the stated size is false.
        return source.read(entry.file_size + 1)


def _tar_members(
    file: BinaryIO, allowance: Allowance, encoding: str | None
) -> Iterator[Member | Notice]:
    with tarfile.open(fileobj=file, mode="r:", encoding="utf-8") as archive:
        for entry in archive:
            allowance.spend(max(entry.size, 0), 1)
            [name], notices = decoded([entry.name.encode(errors="surrogateescape")], encoding)
            yield from notices
            if entry.isfile() and (source := archive.extractfile(entry)):
                yield Member(name, source.read())
            elif not entry.isdir():
                yield Member(name)
        # tarfile takes a bad header for the end, where there are only zeros.
        file.seek(archive.offset)
        if any(chunk.strip(b"\0") for chunk in iter(lambda: file.read(_CHUNK_BYTES), b"")):
            raise tarfile.ReadError


def _decompress(file: BinaryIO, head: bytes, allowance: Allowance) -> bytes:
    source: io.BufferedIOBase
    if head.startswith(b"BZh"):
        source = bz2.BZ2File(file)
    elif head.startswith(b"\xfd7zXZ"):
        source = lzma.LZMAFile(file)  # noqa: SIM115
    else:
        source = gzip.GzipFile(fileobj=file, mode="rb")
    content = io.BytesIO()
    with source:
        while chunk := source.read(_CHUNK_BYTES):
            allowance.spend(len(chunk))
            content.write(chunk)
    return content.getvalue()
