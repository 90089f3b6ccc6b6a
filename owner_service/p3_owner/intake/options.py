"""How files are to be read, and whether one is already stored just so."""

import codecs
import math
from dataclasses import dataclass

from p3_common.errors import InputError
from p3_common.wire import owner_pb2 as wire
from p3_owner import extraction
from p3_owner.collection import names
from p3_owner.collection.commits import Collection
from p3_owner.collection.drafts import Draft
from p3_owner.extraction import ReadOptions
from p3_owner.intake.jobs import Job
from p3_owner.intake.parsers import Parsers
from p3_owner.intake.uploads import Upload
from p3_owner.intake.writer import Writer
from p3_owner.settings import Settings


@dataclass(frozen=True)
class Intake:
    settings: Settings
    collection: Collection
    writer: Writer
    parsers: Parsers

    def options(self, asked: wire.ReadOptions) -> ReadOptions:
        if asked.encoding:
            try:
                codecs.lookup(asked.encoding)
            except (LookupError, ValueError):
                raise InputError(
                    "--encoding names no known encoding. Try one like cp1252."
                ) from None
        return ReadOptions(
            asked.encoding or None,
            asked.id_field or None,
            asked.whole,
            self.settings.max_document_bytes,
            self.settings.max_json_depth,
        )

    def job(self, upload: Upload, options: ReadOptions) -> Job:
        limits = self.settings.max_document_words, self.settings.parser_seconds
        digest = self.collection.keys.keyring.digest(upload.digest)
        return Job(upload.name, upload.size, digest, options, *limits)

    def fingerprint(self, digest: bytes, options: ReadOptions) -> bytes:
        how = (
            extraction.VERSION,
            options.encoding or "",
            options.id_field or "",
            int(options.whole),
        )
        return self.collection.keys.keyring.digest(digest, *(str(part).encode() for part in how))

    def keyed(self, draft: Draft) -> Draft:
        return draft.keyed(self.collection.keys.keyring.digest)

    def stored_unchanged(self, name: str, digest: bytes, options: ReadOptions) -> int:
        """How many documents the file is stored as; 0 if it is new or has changed."""
        if self.writer.is_changing(name):
            return 0
        self.collection.settle()
        known = self.collection.catalog.fingerprint(name)
        return known.documents if known and known.value == self.fingerprint(digest, options) else 0


def unlimited_suffixes(options: ReadOptions) -> tuple[str, ...]:
    return () if options.whole else names.RECORD_SUFFIXES


def size_limit(name: str, options: ReadOptions) -> float:
    return math.inf if name.lower().endswith(unlimited_suffixes(options)) else options.max_bytes
