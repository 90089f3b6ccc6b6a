"""Adds records to the ends of streams. A stream is a file that exists only as its records."""

import os
from collections import ChainMap, defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import p3_readers
from p3_common.errors import AccessError, InputError, LimitError
from p3_common.formats.documents import Content
from p3_common.rpc.callers import Caller
from p3_common.text.searchable import Text
from p3_common.wire import owner_pb2 as wire
from p3_owner.access.folders import Folders
from p3_owner.collection import names
from p3_owner.collection.drafts import Draft, words_of
from p3_owner.collection.extracts import Extract
from p3_owner.collection.versions.rows import now
from p3_owner.intake.options import Intake
from p3_owner.intake.parsing.dating import TimeField
from p3_owner.intake.updates import APPEND, Batch, Update
from p3_readers.characters.escapes import without_log_escapes
from p3_readers.characters.terminal_codes import without_terminal_codes
from p3_readers.tables.json_values import read_json_document

_ID_DIGITS = 16
_KEY_SIZE = 16


class _End(NamedTuple):
    """Of a stream's stored and queued records."""

    last_id: int
    taken: set[str]
    """The names of other files that a later record could otherwise get."""


class Appender:
    def __init__(self, intake: Intake) -> None:
        self._intake = intake
        self._versions = intake.collection.versions
        self._options = intake.options(wire.ReadOptions())

    def append(self, caller: Caller, records: Sequence[wire.StreamRecord]) -> wire.AppendResponse:
        response = wire.AppendResponse()
        folders = self._intake.users.folders(caller)
        drafts: dict[int, Draft] = {}
        closed = {
            stream: remark
            for stream in {record.stream for record in records}
            if (remark := self._refusal(caller, folders, stream)) is not None
        }
        for place, record in enumerate(records):
            if record.stream in closed:
                response.failures[place].CopyFrom(closed[record.stream])
                continue
            try:
                drafts[place] = self._draft(caller, record)
            except InputError as error:
                response.failures[place].message = str(error)
        self._date(records, drafts, response)
        streams = list({draft.about.file: None for draft in drafts.values()})
        batches: set[Batch] = set()
        with self._intake.writer.updating(Update(caller.name, APPEND, streams, streams)) as update:
            ends = {stream: self._end_of(stream, update) for stream in streams}
            stored = self._versions.stored_append_keys(d.about.append_key for d in drafts.values())
            queued = ChainMap(update.queued_keys, *(each.queued_keys for each in update.follows))
            for place, draft in drafts.items():
                key, stream = draft.about.append_key, draft.about.file
                if (end := ends[stream]) is None:
                    clash = "A file has that name. Choose another for the stream."
                    response.failures[place].CopyFrom(_about(stream, clash))
                elif key in stored:
                    response.repeated += 1
                elif key in queued:
                    batches.add(queued[key])
                    response.repeated += 1
                else:
                    queued[key] = self._intake.writer.put(update, _named(draft, end, update))
                    response.added += 1
        for batch in batches.union(update.batches):
            self._intake.writer.wait(batch)
        return response

    def _date(
        self,
        records: Sequence[wire.StreamRecord],
        drafts: dict[int, Draft],
        response: wire.AppendResponse,
    ) -> None:
        columns = defaultdict(list)
        for place in drafts:
            if records[place].time_field:
                columns[records[place].stream, records[place].time_field].append(place)
        for (_, field), places in columns.items():
            times = TimeField(replace(self._options, time_field=field))
            times.learn_order(drafts[place].fields or () for place in places)
            for place in places:
                if (date := times.of(drafts[place].fields or ())) is None:
                    response.notices[place] = f"It has {times.last_fault}."
                drafts[place] = drafts[place].having(modified=date)

    def _draft(self, caller: Caller, record: wire.StreamRecord) -> Draft:
        data, limit = record.data, self._intake.settings.max_record_bytes
        if len(data) > limit:
            raise LimitError(f"It is larger than {limit:,} bytes, the limit for one record.")
        original = data if data.endswith(b"\n") else data + b"\n"
        read = self._read(original)
        content = Content(original, read.text)
        words = words_of(content.text, self._intake.settings.max_document_words)
        given = (caller.name.encode(), record.stream.encode(), record.key, data)
        keyring = self._intake.keys.keyring
        key = keyring.digest(b"append", *given)[:_KEY_SIZE] if record.key else os.urandom(_KEY_SIZE)
        extract = Extract.of(record.stream, record.stream, content, words, read.fields)
        draft = self._intake.keyed(Draft.extracted(extract))
        return draft.having(append_key=key, reader=p3_readers.VERSION)

    def _read(self, original: bytes) -> p3_readers.WholeFile:
        try:
            source = original.decode()
        except UnicodeDecodeError:
            source = "\0"
        if "\0" in source:
            raise InputError("It is binary, or text that is not in UTF-8.")
        if not source.strip():
            raise InputError("It is empty.")
        with suppress(InputError):
            return read_json_document(source.removeprefix("\ufeff"), self._options)
        return p3_readers.WholeFile(Text(without_terminal_codes(without_log_escapes(source))))

    def _end_of(self, stream: str, update: Update) -> _End | None:
        """None if the name is a file's or a record's."""
        last = self._versions.last_in_file(stream)
        is_file = not last.append_key if last else self._versions.find(stream)
        if is_file:
            return None
        name = last.name if last else ""
        later = self._versions.names_from(names.of_record(stream, ""), past=name)
        queued = (each.last_ids.get(stream, 0) for each in update.follows)
        return _End(max([int(name[-_ID_DIGITS:] or 0), *queued]), set(later))

    def _refusal(self, caller: Caller, folders: Folders, stream: str) -> wire.Remark | None:
        try:
            names.require_valid(stream)
            names.require_valid(names.of_record(stream, "0" * _ID_DIGITS))
            folders.require(stream)
        except InputError as error:
            return _about(stream, str(error))
        except AccessError as error:
            self._intake.audit.refused(caller.name, "Append (access)")
            return _about(stream, str(error), refused=True)
        return None


def _named(draft: Draft, end: _End, update: Update) -> Draft:
    """A record's id is the time of its arrival, and rises even if the clock falls."""
    stream, arrived = draft.about.file, now()
    record_id = max(arrived - 1, update.last_ids.get(stream, end.last_id))
    name = ""
    while not name or name in end.taken:
        record_id += 1
        name = names.of_record(stream, f"{record_id:0{_ID_DIGITS}}")
    update.last_ids[stream] = record_id
    modified = arrived if draft.about.modified is None else draft.about.modified
    return draft.having(name=name, modified=modified, added=update.stamp)


def _about(stream: str, message: str, *, refused: bool = False) -> wire.Remark:
    """A remark has a name if the fault is the stream's. It is cut, since each record repeats it."""
    return wire.Remark(name=stream[:100] or '""', message=message, refused=refused)
