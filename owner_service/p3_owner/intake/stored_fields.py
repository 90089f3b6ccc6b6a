"""Reads stored documents again for their fields alone. No text changes, and no OCR is run."""

import io
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

import p3_readers
from p3_common.errors import InputError, IntegrityError
from p3_common.fields.records import cells_of
from p3_common.formats.contents import Content
from p3_common.text.searchable import Text
from p3_common.wire import owner_pb2 as wire
from p3_owner.collection import names
from p3_owner.collection.drafts import Draft
from p3_owner.collection.fields import long_values
from p3_owner.collection.fields.index import INCOMPLETE
from p3_owner.collection.fields.writing import field_sections
from p3_owner.collection.progress import Progress
from p3_owner.collection.segments import readback
from p3_owner.collection.snapshots.segment import Segment
from p3_owner.collection.snapshots.snapshot import Snapshot
from p3_owner.collection.versions.rows import About
from p3_owner.intake import rereading
from p3_owner.intake.options import Intake
from p3_readers import Fields
from p3_readers.tables.json_values import read_json_document
from p3_readers.tables.rows import fields_in_row

_DELIMITED = (".csv", ".tsv", ".tab")
_Unread = dict[str, tuple[int, About, Content]]
"""By name, with each one's number."""


class FieldReader:
    def __init__(self, intake: Intake, progress: Progress) -> None:
        self._intake, self._progress = intake, progress
        self._options = replace(intake.options(wire.ReadOptions()), ocr=False)

    def __call__(self, snapshot: Snapshot, segment: Segment) -> dict[str, bytes] | None:
        """Its field sections, or None if no live document's fields are unread."""
        if not len(numbers := np.flatnonzero(segment.unread)) and segment.fields is not None:
            return None
        count, kept = segment.entry.documents, snapshot.kept_in(segment.entry.id)
        known = segment.fields.of_documents(np.arange(count)) if segment.fields is not None else {}
        rows = [segment.row(About.of(kept[number]), number) for number in numbers.tolist()]
        keys = self._intake.keys.keyring.keys_of(segment.entry)
        workbooks: dict[str, _Unread] = defaultdict(dict)
        for row, encoded in readback.contents(self._intake.cloud, keys, segment.entry.id, rows):
            self._progress.reach(0)
            about, known[row.number] = row.about, (INCOMPLETE,)
            if encoded is not None:
                content = Content.decode(encoded)
                known[row.number], is_in_workbook = self._of_document(about, content)
                if is_in_workbook:
                    workbooks[about.file][about.name] = row.number, about, content
        for file, records in workbooks.items():
            with suppress(InputError, IntegrityError):
                known.update(self._of_workbook(file, records))
        files = [kept[number][1].decode() if number in kept else "" for number in range(count)]
        return field_sections(list(map(known.get, range(count))), files)

    def _of_document(self, about: About, content: Content) -> tuple[Fields, bool]:
        """Also whether it is a workbook's row, whose own original has only what the cells show."""
        is_record, original, text = about.name != about.file, content.original, content.text
        try:
            if about.append_key:
                return self._of_json(original, text), False
            if is_record and (cells := cells_of(about.file, original, text)):
                fields = self._kept(fields_in_row(cells.named(), self._options), text)
                return fields, not about.file.lower().endswith(_DELIMITED)
            is_json = is_record and original[:1] in b'{["'
            if is_json and b'"resourceType"' not in original:
                return self._of_json(original, text), False
            name = "record.json" if is_json else about.file
            if not p3_readers.may_have_fields(name, io.BytesIO(original)):
                return (), False
            return self._parsed(name, about, content), False
        except InputError:
            return (INCOMPLETE,), False

    def _of_json(self, original: bytes, text: Text) -> Fields:
        try:
            read = read_json_document(original.decode("utf-8-sig"), self._options)
        except (InputError, UnicodeDecodeError):
            return ()
        return self._kept(read.fields, text)

    def _parsed(self, name: str, about: About, content: Content) -> Fields:
        asked = wire.ReadOptions.FromString(about.options if rereading.has_options(about) else b"")
        options = replace(self._options, encoding=asked.encoding or None, whole=True)
        job = self._intake.job(name, len(content.original), b"", options)
        parsed = self._intake.parsers.parse(job, io.BytesIO(content.original))
        with parsed.spool:
            return self._of_draft(next(parsed.drafts()), content)

    def _of_workbook(self, file: str, records: _Unread) -> Iterator[tuple[int, Fields]]:
        versions = self._intake.collection.versions
        parts = versions.find_all(names.whole_version(versions.parts(file)))
        if not parts:
            return
        parsed = rereading.reread(self._intake, [parts[k] for k in sorted(parts)], ocr=False).parsed
        with parsed.spool:
            for draft in parsed.drafts():
                self._progress.reach(0)
                if record := records.get(draft.about.name):
                    number, _, content = record
                    if Content.decode(draft.content).original == content.original:
                        yield number, self._of_draft(draft, content)

    def _of_draft(self, draft: Draft, stored: Content) -> Fields:
        fields, read = self._intake.keyed(draft).fields or (), Content.decode(draft.content)
        return long_values.relocated(fields, read.text, stored.text)

    def _kept(self, fields: Fields, text: Text) -> Fields:
        digest = self._intake.keys.keyring.digest
        return long_values.keyed(long_values.shortened(fields, text), digest)
