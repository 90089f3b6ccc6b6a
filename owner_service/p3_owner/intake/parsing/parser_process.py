"""The process in which files are parsed, so that a parser's hang or crash costs only one file."""

import io
import math
import os
import pickle
import resource
import signal
import sys
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from multiprocessing.connection import Connection
from multiprocessing.reduction import recv_handle
from typing import BinaryIO

import p3_readers
from p3_common.errors import InputError, P3Error, too_large
from p3_common.formats.contents import Content
from p3_common.text.field_names import MOST_FIELDS
from p3_common.text.mailboxes import is_mailbox
from p3_common.text.searchable import Text
from p3_owner.collection import names
from p3_owner.collection.extracts import Extract, words_of
from p3_owner.intake.parsing import dating
from p3_owner.intake.parsing.jobs import Job, Outcome, Pages
from p3_readers import Fields, Notice, Progress, Record, WholeFile

_PART_BYTES = 8 << 20
_MESSAGE_BYTES = 1 << 20
_MESSAGE_EXTRACTS = 2000
_MOST_NOTICES = 20
_ONE_MESSAGE = (".eml", ".emlx", ".mht", ".mhtml")


def extracts_of(job: Job, file: BinaryIO, notices: list[str]) -> Iterator[Extract]:
    whole = WholeFile(Text(""))
    records = undated = words = 0
    field_names: set[str] = set()
    options = job.options
    if job.name.lower().endswith(_ONE_MESSAGE):
        options = replace(options, split=False)
    times = dating.TimeField(options) if options.time_field else None
    if times and job.name.lower().endswith(names.RECORD_SUFFIXES) and not options.whole:
        times.learn_order(
            each.fields
            for each in p3_readers.read(job.name, file, options)
            if isinstance(each, Record)
        )
        file.seek(0)
    with closing(names.NameSet()) as ids:
        for item in p3_readers.read(job.name, file, options):
            if not isinstance(item, Notice) and len(field_names) <= MOST_FIELDS:
                field_names.update(dict(item.fields))
            if isinstance(item, Notice):
                notices.append(item.message)
            elif isinstance(item, Record):
                records += 1
                if not ids.add(item.id):
                    raise InputError(
                        f"Record {records} has the id of an earlier one. Choose another --id-field."
                    )
                name = names.of_record(job.name, item.id)
                names.require_valid(name)
                extract = _extract(job, name, Content(item.original, item.text), item.fields)
                words += extract.words.count
                date = times.of(item.fields) if times and not item.sent else dating.of_record(item)
                undated += date is None
                yield extract._replace(modified=date)
            else:
                whole = item
    file.seek(0)
    if records:
        parts = math.ceil(job.size / _PART_BYTES)
        for part in range(parts):
            name = names.of_part(job.name, job.digest, part, parts)
            yield _extract(job, name, Content(file.read(_PART_BYTES), Text("")))
    else:
        if job.size > job.options.max_bytes:
            raise too_large(job.options.max_bytes)
        extract = _extract(
            job, job.name, Content(original := file.read(), whole.text), whole.fields
        )
        words = extract.words.count
        if not (options.whole or options.split) and is_mailbox(original):
            notices.append(
                "It is a mailbox, stored as one document. --split makes each message a record."
            )
        date = times.of(whole.fields) if times and job.name.lower().endswith(".json") else None
        if date is None:
            date = dating.of_file(job.name, whole, options, notices)
        yield extract._replace(modified=date)
    if times:
        notices += times.notices()
    elif undated and options.date_from_content:
        notices.append(
            f"{undated:,} record(s) were given the file's date. "
            "To date each by one of its columns or fields, name that with --time-field."
        )
    if len(field_names) > MOST_FIELDS:
        notices.append(
            f"It has more than {MOST_FIELDS:,} different columns or keys. All of it is searched as "
            "text, but only the commonest are sure to be fields."
        )
    if not words:
        notices.append("It is stored, but is not searchable: no text was found in it.")


def _extract(job: Job, name: str, content: Content, fields: Fields = ()) -> Extract:
    return Extract.of(name, job.name, content, words_of(content.text, job.max_words), fields)


class _NeedsOcr(BaseException):
    """It is no Exception, which a reader would take for damage."""


def _parse(job: Job, file: BinaryIO, owner: Connection, does_ocr: bool) -> Outcome:
    def on_page(done: int, total: int) -> None:
        if not does_ocr:
            raise _NeedsOcr
        try:
            owner.send(Pages(done, total))
        except ConnectionError:
            sys.exit()
        _end_if_stuck(job.seconds)

    job = replace(job, options=replace(job.options, progress=Progress(on_page)))
    notices: list[str] = []
    waiting: list[Extract] = []
    size = 0
    try:
        for extract in extracts_of(job, file, notices):
            waiting.append(extract)
            size += len(extract.content)
            if size > _MESSAGE_BYTES or len(waiting) == _MESSAGE_EXTRACTS:
                owner.send(pickle.dumps(waiting))
                waiting, size = [], 0
                _end_if_stuck(job.seconds)
        return Outcome(pickle.dumps(waiting), _shortened(notices))
    except _NeedsOcr:
        return Outcome(needs_ocr=True)
    except P3Error as error:
        return Outcome(failure=str(error))
    except MemoryError:
        return Outcome(failure="Reading it passed the limit on memory. Split it.")
    except Exception as error:  # Its text may quote the file.
        return Outcome(failure=f"Its parser failed ({type(error).__name__}). Save it again.")


def _shortened(notices: list[str]) -> list[str]:
    """The last one stays, because it may say that the file is not searchable."""
    if len(notices) <= _MOST_NOTICES:
        return notices
    kept = notices[: _MOST_NOTICES - 2]
    return [*kept, f"{len(notices) - len(kept) - 1} more notices are left out.", notices[-1]]


def _end_if_stuck(seconds: float) -> None:
    """The owner ends a silent parser. This is for when the owner was killed first."""
    signal.alarm(math.ceil(seconds) + 10)


def main(descriptor: int, memory: int, does_ocr: bool) -> None:
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))  # A core file would hold plaintext.
    if sys.platform == "linux":
        hard = resource.getrlimit(resource.RLIMIT_DATA)[1]
        resource.setrlimit(resource.RLIMIT_DATA, (memory if hard < 0 else min(memory, hard), hard))
    owner = Connection(descriptor)
    try:
        while True:
            job, data = owner.recv()
            _end_if_stuck(job.seconds)
            with (
                io.BytesIO(data)
                if data is not None
                else os.fdopen(recv_handle(owner), "rb") as file
            ):
                owner.send(_parse(job, file, owner, does_ocr))
            signal.alarm(0)
    except (EOFError, ConnectionError):
        pass


if __name__ == "__main__":
    main(int(sys.argv[1]), int(sys.argv[2]), sys.argv[3] == "ocr")
