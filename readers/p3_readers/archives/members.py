"""Unpacks an archive in memory. No name in it is ever used as a path."""

import bz2
import gzip
import io
import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import PurePosixPath
from typing import BinaryIO, NamedTuple

from p3_readers.base import Allowance
from p3_readers.file_types import TAR

DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError)
_CHUNK_BYTES = 1 << 20
_ENCRYPTED, _UTF8_NAME = 0x1, 0x800


class Member(NamedTuple):
    name: str
    content: bytes = b""
    fault: str | None = None
    """Why the content cannot be had."""


def members(name: str, file: BinaryIO, allowance: Allowance) -> Iterator[Member]:
    """Raises one of `DAMAGE` at the point from which the archive cannot be followed."""
    head = file.read(512)
    file.seek(0)
    if TAR.match(head):
        yield from _tar_members(file, allowance)
    elif head.startswith(b"PK"):
        yield from _zip_members(file, allowance)
    else:
        content = _decompress(file, head, allowance)
        if TAR.match(content):
            allowance.spend(-len(content))  # Its members are counted instead.
            yield from _tar_members(io.BytesIO(content), allowance)
        else:
            yield Member(PurePosixPath(name).stem, content)


def _zip_members(file: BinaryIO, allowance: Allowance) -> Iterator[Member]:
    archive = zipfile.ZipFile(file)
    entries = [entry for entry in archive.infolist() if not entry.filename.endswith("/")]
    allowance.spend(sum(entry.file_size for entry in entries), len(entries))
    for entry in entries:
        name = entry.filename
        if not entry.flag_bits & _UTF8_NAME:  # Many programs write UTF-8 without saying so.
            with suppress(UnicodeError):
                name = name.encode("cp437").decode()
        if entry.flag_bits & _ENCRYPTED:
            yield Member(name, fault="It is protected by a password.")
        elif entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            # zipfile puts no bound on what the other methods unpack to.
            yield Member(name, fault="It is packed by another method than Deflate.")
        else:
            try:
                with archive.open(entry) as source:
                    # Only a read of a given size is bounded if the stated size is false.
                    member = Member(name, source.read(entry.file_size + 1))
            except (*DAMAGE, ValueError, NotImplementedError):
                member = Member(name, fault="It is damaged.")
            yield member


def _tar_members(file: BinaryIO, allowance: Allowance) -> Iterator[Member]:
    with tarfile.open(fileobj=file, mode="r:", encoding="utf-8", errors="replace") as archive:
        for entry in archive:
            allowance.spend(max(entry.size, 0), 1)
            if entry.isfile() and (source := archive.extractfile(entry)):
                yield Member(entry.name, source.read())
            elif not entry.isdir():
                yield Member(entry.name)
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
