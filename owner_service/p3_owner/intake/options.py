"""How files are to be read, and whether one is already stored just so."""

import codecs
import zlib
from dataclasses import dataclass, replace

import p3_readers
from p3_common.errors import InputError
from p3_common.wire import owner_pb2 as wire
from p3_owner.collection import names
from p3_owner.collection.drafts import Draft
from p3_owner.intake.parsing.jobs import Job
from p3_owner.intake.parsing.parsers import Parsers
from p3_owner.intake.writer import Writer
from p3_owner.parts import Parts
from p3_readers import ReadOptions


@dataclass(frozen=True)
class Intake(Parts):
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
            self.settings.ocr,
            self.settings.ocr_languages,
            split=asked.split,
            date_from_content=asked.date_from_content,
            date_order=self.settings.date_order,
            time_field=asked.time_field or None,
            last_short_year=self.settings.last_short_year,
        )

    def job(self, name: str, size: int, digest: bytes, options: ReadOptions) -> Job:
        limits = self.settings.max_document_words, self.settings.parser_seconds
        return Job(name, size, self.keys.keyring.digest(digest), options, *limits)

    def size_limit(self, name: str, options: ReadOptions) -> int:
        has_records = name.lower().endswith(record_suffixes(options))
        return self.settings.max_record_file_bytes if has_records else options.max_bytes

    def fingerprint(
        self, digest: bytes, options: ReadOptions, reader: int = p3_readers.VERSION
    ) -> bytes:
        how = [reader, options.encoding or "", options.id_field or "", int(options.whole)]
        how += ["split"] * options.split + ["dated"] * options.date_from_content
        how += ["time", options.time_field] if options.time_field else []
        return self.keys.keyring.digest(digest, *(str(part).encode() for part in how))

    def has_original(self, name: str, digest: bytes, options: ReadOptions) -> bool:
        """Whether these bytes are stored under these options, by whichever reader."""
        known = self.collection.versions.fingerprint(name)
        readers = range(1, p3_readers.VERSION + 1)
        ways = [
            replace(options, date_from_content=dated, time_field=field)
            for dated in (False, True)
            for field in {None, options.time_field}
        ]
        return any(
            known and known.value == self.fingerprint(digest, way, reader)
            for way in ways
            for reader in readers
        )

    def keyed(self, draft: Draft) -> Draft:
        return draft.keyed(self.keys.keyring.digest)

    def stored_unchanged(self, name: str, digest: bytes, options: ReadOptions) -> int:
        """How many documents the file is stored as; 0 if it is new or has changed."""
        if self.writer.is_changing(name):
            return 0
        self.collection.settle()
        known = self.collection.versions.fingerprint(name)
        return known.documents if known and known.value == self.fingerprint(digest, options) else 0


def record_suffixes(options: ReadOptions) -> tuple[str, ...]:
    return () if options.whole else names.RECORD_SUFFIXES


def abilities(options: ReadOptions) -> int:
    return zlib.crc32(p3_readers.abilities(options).encode())


def how_read(options: ReadOptions) -> dict[str, object]:
    """For a card, so that `p3 reindex` can tell whether and how to read it again."""
    asked = wire.ReadOptions(
        encoding=options.encoding or "",
        id_field=options.id_field or "",
        whole=options.whole,
        split=options.split,
        date_from_content=options.date_from_content,
        time_field=options.time_field or "",
    )
    return {
        "reader": p3_readers.VERSION,
        "abilities": abilities(options),
        "options": asked.SerializeToString(),
    }
