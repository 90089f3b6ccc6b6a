"""Parses a stored original again, with the options that it was added with."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from tempfile import SpooledTemporaryFile

from p3_common.formats.documents import Content
from p3_common.wire import owner_pb2 as wire
from p3_owner.collection.versions.rows import About, Version
from p3_owner.intake.options import Intake
from p3_owner.intake.parsing.parsers import OnPage, Parsed
from p3_owner.intake.uploads import IN_MEMORY_BYTES
from p3_readers import ReadOptions

UNKNOWN_OPTIONS = b"?"
"""In place of the options of a file that version 1 stored."""


@dataclass(frozen=True, repr=False)
class Reread:
    original: About
    """Of the document, or of the first part."""
    digest: bytes
    options: ReadOptions
    options_known: bool
    parsed: Parsed


def has_options(about: About) -> bool:
    return bool(about.reader) and about.options != UNKNOWN_OPTIONS


def reread(
    intake: Intake, original: Sequence[Version], on_page: OnPage | None = None, *, ocr: bool = True
) -> Reread:
    """The original is one document, or a file's parts in order."""
    digest, first = hashlib.sha256(), original[0].about
    with SpooledTemporaryFile(IN_MEMORY_BYTES) as spool:
        for _, content in intake.collection.contents(original):
            digest.update(piece := Content.decode(content).original)
            spool.write(piece)
        options, known = _options(intake, first, digest.digest())
        job = intake.job(
            first.file, spool.tell(), digest.digest(), replace(options, ocr=ocr and options.ocr)
        )
        parsed = intake.parsers.parse(job, spool, on_page)
    return Reread(first, digest.digest(), options, known, parsed)


def _options(intake: Intake, about: About, digest: bytes) -> tuple[ReadOptions, bool]:
    """Version 1 did not store them, but the file's fingerprint can confirm a guess."""
    if has_options(about):
        return intake.options(wire.ReadOptions.FromString(about.options)), True
    for guess in (intake.options(wire.ReadOptions(whole=whole)) for whole in (False, True)):
        if intake.has_original(about.file, digest, guess):
            return guess, True
    was_whole = about.name == about.file and about.words > 0
    return intake.options(wire.ReadOptions(whole=was_whole)), False
