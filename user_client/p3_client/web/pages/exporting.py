"""A result as a table or a ZIP file, and ticked files as a ZIP file."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from itertools import chain, islice
from typing import NamedTuple

from flask import Blueprint, Response, render_template

from p3_client.client import Client
from p3_client.connection.purposes import DOWNLOADED, reading_as
from p3_client.documents.listing import Entry
from p3_client.documents.originals import FAILURES, HitOriginals
from p3_client.documents.tables import ending_of
from p3_client.search.finding.results import FindResults
from p3_client.search.hit import Hit
from p3_client.search.records.table import csv_line
from p3_client.web import transfer
from p3_client.web.desk import chosen_by, desk, require
from p3_client.web.layouts.archive import Member, zipped
from p3_client.web.question import Question
from p3_client.web.wording import counted, for_the_page
from p3_common.process.commands import printable

blueprint = Blueprint("exporting", __name__)
blueprint.before_request(lambda: require("read"))

_NOTES = "about this export.txt"
_UNSEARCHED = "These files have no text, and so could not be searched:"
_LINES_A_PIECE = 500


class _Ticked(NamedTuple):
    name: str
    modified: datetime | None
    chunks: Iterable[bytes]
    is_record: bool


@blueprint.get("/search/<asked>/export")
def offer(asked: str) -> str:
    question = desk().handles.value(asked, Question)
    return render_template(
        "export.html",
        asked=asked,
        results=desk().answers.to(question).results,
        unsearchable=[entry.name for entry in _unsearchable(question)],
    )


@blueprint.get("/search/<asked>/export/table")
def table(asked: str) -> Response:
    question = desk().handles.value(asked, Question)
    found = desk().client.find(**question.arguments())
    with reading_as(DOWNLOADED):  # Every hit is read before the header is known.
        return transfer.download(_table(found, _unsearchable(question)), "results.csv")


@blueprint.get("/search/<asked>/export/zip")
def found_files(asked: str) -> Response:
    client, question = desk().client, desk().handles.value(asked, Question)
    with reading_as(DOWNLOADED):
        found = client.find(**question.arguments(), prefetch=True)
    members = _found(found, client.originals_of(found, question.in_), _unsearchable(question))
    return transfer.download(zipped(members), "results.zip")


@blueprint.get("/zip/<document>")
def chosen_files(document: str) -> Response:
    members = _chosen(desk().client, chosen_by(document).names)
    return transfer.download(zipped(members), "documents.zip")


def _unsearchable(question: Question) -> list[Entry]:
    listings = (
        desk().client.entries(folder, unsearchable=True, by_file=True)
        for folder in question.in_ or [""]
    )
    return list(dict.fromkeys(chain.from_iterable(listings)))


def _table(found: FindResults, unsearchable: Sequence[Entry]) -> Iterator[bytes]:
    """As `--csv`, with the mark by which a spreadsheet knows UTF-8."""
    lines = found.csv()
    yield next(lines).encode("utf-8-sig")
    if unsearchable:
        rows = [[], [_UNSEARCHED], *([entry.name] for entry in unsearchable)]
        lines = chain(lines, map(csv_line, rows))
    while piece := "".join(islice(lines, _LINES_A_PIECE)):
        yield piece.encode()


def _found(
    found: FindResults, originals: HitOriginals[Hit], unsearchable: Sequence[Entry]
) -> Iterator[Member]:
    given = set()
    for hit, content in originals.with_hits(note_unsearchable=False):
        if content is not None:
            given.add(hit.name)
            ending = ending_of(hit.name, content) if hit.is_record else ""
            yield Member(f"documents/{hit.name}", hit.modified, [content], ending)
    total, here = counted(found.total, "document"), counted(len(given), "document")
    lines = [f"The search {found.understood} found {total}. This ZIP file holds {here}."]
    lines += map(for_the_page, found.notes)
    lines += [*originals.notes, *(f"{name}: {why}" for name, why in originals.failures)]
    if left := [entry.name for entry in unsearchable if entry.name not in given]:
        lines += ["", _UNSEARCHED, *left]
    yield _notes(lines)


def _chosen(client: Client, names: Sequence[str]) -> Iterator[Member]:
    faults = []
    within = chain.from_iterable(_within(client, each) for each in names)
    for name, modified, chunks, is_record in within:
        try:
            first = next(rest := iter(chunks), b"")
        except FAILURES as error:
            faults.append(f"{name}: {error}")
        else:
            ending = ending_of(name, first) if is_record else ""
            yield Member(f"documents/{name}", modified, chain([first], rest), ending)
    if faults:
        yield _notes(["These are missing:", *faults])


def _within(client: Client, name: str) -> Iterator[_Ticked]:
    """A name is also read as a pattern, and what matches only so was not ticked."""
    if name.endswith("/"):
        originals = client.originals(name)
        inside = (entry for entry in originals.entries if entry.name.startswith(name))
        for entry, parts in originals.fetched(inside):
            yield _Ticked(entry.name, entry.modified, parts, entry.name in originals.records)
    else:
        file = next((e for e in client.entries(name, by_file=True) if e.name == name), None)
        yield _Ticked(name, file.modified if file else None, client.get_stream(name), not file)


def _notes(lines: Iterable[str]) -> Member:
    return Member(_NOTES, None, ["".join(f"{printable(line)}\r\n" for line in lines).encode()])
