"""The part of the client that adds, lists, fetches and removes."""

import os
import warnings
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from p3_client.connection.session import Session, valid_text
from p3_client.documents import (
    adding,
    appending,
    calls,
    dates,
    exporting,
    filing,
    listing,
    removing,
)
from p3_client.documents.exporting import ExportReport
from p3_client.documents.filing import Moved, OnProgress, Purged
from p3_client.documents.inputs import Inputs
from p3_client.documents.listing import Entry
from p3_client.documents.originals import FolderOriginals, Found, HitOriginals
from p3_client.documents.removing import Restored, Trashed
from p3_client.documents.report import AddReport, Plan
from p3_client.documents.upload import Upload, pieces_of, pieces_of_bytes, read_options
from p3_common.formats.contents import Content
from p3_common.rpc.peer import Link
from p3_common.text.searchable import Text
from p3_common.wire.owner_pb2_grpc import OwnerStub

StrPath = str | os.PathLike[str]


class DocumentCalls:
    _session: Session

    def add(
        self,
        name: str,
        content: bytes,
        *,
        encoding: str | None = None,
        id_field: str | None = None,
        whole: bool = False,
        split: bool = False,
        date_from: str | None = None,
        time_field: str | None = None,
        again: bool = False,
        keep_both: bool = False,
        modified: dates.When | None = None,
    ) -> AddReport:
        """Add or replace one file. It is on the cloud's disk when this returns."""
        options = read_options(
            encoding,
            id_field,
            whole,
            split,
            date_from,
            again=again,
            keep_both=keep_both,
            time_field=time_field,
        )
        date = None if modified is None else dates.span(modified, "modified")[0]

        def attempt(link: Link[OwnerStub]) -> AddReport:
            pieces, report = pieces_of_bytes(name, content, date), AddReport()
            Upload(link, options).send(pieces, report)
            return report

        return self._session.owner.call(attempt).raise_failures()

    def add_stream(
        self,
        name: str,
        chunks: Iterable[bytes],
        *,
        split: bool = False,
        date_from: str | None = None,
        again: bool = False,
        keep_both: bool = False,
        modified: dates.When | None = None,
    ) -> AddReport:
        """As `add`, for a file that comes in small parts. If `chunks` raises, nothing is added."""
        date = None if modified is None else dates.span(modified, "modified")[0]
        pieces, report = pieces_of(valid_text(name, "A name"), chunks, date), AddReport()
        options = read_options(
            None, None, False, split=split, date_from=date_from, again=again, keep_both=keep_both
        )
        self._session.owner.call(lambda link: Upload(link, options)).send(pieces, report)
        return report.raise_failures()

    def add_many(
        self,
        files: Iterable[tuple[str, bytes]],
        *,
        encoding: str | None = None,
        id_field: str | None = None,
        whole: bool = False,
        split: bool = False,
        date_from: str | None = None,
        time_field: str | None = None,
        again: bool = False,
        keep_both: bool = False,
    ) -> AddReport:
        """Add a stream of (name, content). If some are unreadable, it adds the rest and raises."""
        options = read_options(
            encoding,
            id_field,
            whole,
            split,
            date_from,
            again=again,
            keep_both=keep_both,
            time_field=time_field,
        )
        pieces = (piece for name, content in files for piece in pieces_of_bytes(name, content))
        report = AddReport()
        self._session.owner.call(lambda link: Upload(link, options)).send(pieces, report)
        return report.raise_failures()

    def add_paths(
        self,
        *paths: StrPath,
        prefix: str = "",
        exclude: Sequence[str] = (),
        hidden: bool = False,
        prune: bool = False,
        dry_run: bool = False,
        encoding: str | None = None,
        id_field: str | None = None,
        whole: bool = False,
        split: bool = False,
        date_from: str | None = None,
        time_field: str | None = None,
        again: bool = False,
        keep_both: bool = False,
    ) -> AddReport | Plan:
        """Add files and folders as `p3 add` does. A dry run changes nothing, and gives a plan."""
        patterns = [exclude] if isinstance(exclude, str) else exclude
        inputs = Inputs.find([os.fspath(path) for path in paths], None, prefix, hidden, patterns)
        options = read_options(
            encoding,
            id_field,
            whole,
            split,
            date_from,
            again=again,
            keep_both=keep_both,
            time_field=time_field,
        )
        if dry_run:
            return adding.plan(self._session, inputs, options, prune=prune)
        report = AddReport(notices=inputs.skipped + inputs.notices, failures=inputs.failures)
        adding.add(self._session, inputs, options, report)
        if prune:
            adding.prune(self._session, inputs, report)
        return report.raise_failures()

    def append(
        self,
        stream: str,
        records: Iterable[object],
        key: str | bytes | None = None,
        *,
        time_field: str | None = None,
    ) -> AddReport:
        """Add records to a stream's end: each a str, bytes, or a value to be written as JSON.

        A call repeated with the same `key` stores nothing twice, and counts it as unchanged. If
        some records are unreadable, it adds the rest and raises.
        """
        done = appending.append_values(self._session, stream, records, key, time_field)
        failures = sorted(done.failures.items())
        return AddReport(
            added=done.added,
            unchanged=done.repeated,
            notices=[
                (f"Record {n + 1}", f"Dated by its arrival. {why}")
                for n, why in sorted(done.notices.items())
            ],
            failures=[(f"Record {place + 1}", remark.message) for place, remark in failures],
            refused=sum(remark.refused for _, remark in failures),
        ).raise_failures()

    def get(self, name: str) -> bytes:
        """A file's original bytes, a record with its field names, or a stream's records.

        A record file that has lost a record is put together from the others, with a warning.
        """
        return b"".join(self.get_stream(name))

    def get_stream(self, name: str) -> Iterator[bytes]:
        """As `get`, in small parts. They are all of it only if the last comes without an error."""
        return calls.original(self._session, name, warnings.warn)

    def text(self, name: str) -> Text:
        """What is searched of one document or record: its `content`, `pages` and `ocr`."""
        return self.content(name).text

    def content(self, name: str) -> Content:
        """That `text`, and in the same read its `original`, which is empty if it is large."""
        return calls.content(self._session, name)

    def names(self, where: str | None = None) -> Iterator[str]:
        """The sorted names of all documents, or of those in a folder or that match a pattern."""
        return listing.names(self._session, where)

    def entries(
        self, where: str | None = None, *, unsearchable: bool = False, by_file: bool = False
    ) -> Iterator[Entry]:
        """As `names`, with sizes and dates. `by_file` gives a record file or a stream as one."""
        return listing.entries(self._session, where, unsearchable=unsearchable, by_file=by_file)

    def browse(self, folder: str = "") -> Iterator[Entry]:
        """The files and folders directly in a folder."""
        return listing.children(self._session, folder)

    def remove(
        self,
        *names: str,
        recursive: bool = False,
        until: dates.When | None = None,
        dry_run: bool = False,
    ) -> int:
        """Move documents or record files to the trash, and count them.

        One unknown name refuses them all. With `recursive` a name may be a folder, and `until`
        spares what is dated later.
        """
        request = removing.request_for(names, recursive, until)
        if dry_run:
            return sum(1 for _ in removing.plan(self._session, request))
        return removing.remove(self._session, request).removed

    def trash(self, where: str | None = None) -> Iterator[Trashed]:
        """The removed and replaced documents that can still come back."""
        return removing.trash(self._session, where)

    def restore(
        self, *names: str, version: int | None = None, progress: OnProgress | None = None
    ) -> Restored:
        """Bring back the latest trashed version of names or folders, or one `version` of one."""
        return removing.restore(self._session, names, version, progress)

    def move(self, source: str, destination: str, *, progress: OnProgress | None = None) -> Moved:
        """Rename a file, stream or folder, or move it into a destination that ends in a slash.

        It keeps dates, and never overwrites. After a failure, the same call moves the rest.
        """
        return filing.move(self._session, source, destination, progress)

    def redate(self, name: str, date: dates.When) -> int:
        """Correct the date of a file, a record, or all records of a file, and count them."""
        return filing.redate(self._session, name, date)

    def purge(
        self,
        *names: str,
        recursive: bool = False,
        dry_run: bool = False,
        progress: OnProgress | None = None,
    ) -> Purged:
        """Erase these for good, with their trashed versions. One unknown name refuses them all."""
        return filing.purge(
            self._session, names, recursive=recursive, dry_run=dry_run, progress=progress
        )

    def export(self, folder: StrPath, where: str | None = None) -> ExportReport:
        """Write every original under its name. See the report for those that failed."""
        return exporting.export(self._session, Path(folder), where)

    def originals(self, where: str | None = None) -> FolderOriginals:
        """What `export` writes, as (name, bytes). Then see its `notes` and `failures`."""
        return FolderOriginals(self._session, where)

    def originals_of(self, hits: Iterable[Found], in_: Sequence[str] = ()) -> HitOriginals[Found]:
        """The same for the hits of a search of these folders, as `--save` writes them."""
        return HitOriginals(self._session, hits, [in_] if isinstance(in_, str) else in_)
