"""One document's text with its matches, beside its original."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from flask import Blueprint, render_template, request, url_for
from flask.typing import ResponseReturnValue

from p3_client.connection.purposes import OPENED, reading_as
from p3_client.web import answers
from p3_client.web.desk import Document, desk, go_to, require
from p3_client.web.excerpt import Parts, Place
from p3_client.web.layouts import mail, records
from p3_client.web.pages import originals
from p3_client.web.question import Question
from p3_common.fields.records import fields_of
from p3_common.text.searchable import Text

blueprint = Blueprint("reading", __name__)
blueprint.before_request(lambda: require("read"))


@dataclass(frozen=True, repr=False)
class Opened:
    document: Document
    size: int
    text: Text
    original: Callable[[], bytes]
    fields: Sequence[tuple[str, str]]
    places: Sequence[Place] = ()


@blueprint.get("/read/<document>")
def read(document: str) -> ResponseReturnValue:
    client, shown = desk().client, desk().handles.value(document, Document)
    name = shown.name
    # The name is also read as a pattern, and what matches only so is not this file.
    entry = next((each for each in client.entries(name, by_file=True) if each.name == name), None)
    if entry and entry.records:
        return go_to("browsing.records", file=desk().handles.of(name))
    content, file = client.content(name), records.file_of(name)
    opened = Opened(
        Document(name, entry.modified) if entry else shown,
        entry.size if entry else 0,
        content.text,
        lambda: content.original or client.get(name),
        fields_of(file, content.original, content.text) if file else (),
    )
    return _page(opened)


@blueprint.get("/search/<asked>/<document>")
def read_hit(asked: str, document: str) -> ResponseReturnValue:
    question = desk().handles.value(asked, Question)
    answer = desk().answers.to(question, request.args.get("page", 1, int))
    place = answer.place_of(desk().handles.value(document, Document).name)
    if place is None:  # It has changed, or others have pushed it to a later page.
        return go_to(".read", document=document)
    with reading_as(OPENED):
        (hit,) = answers.opened([answer.hits[place]])
    text = Text(hit.text(), pages=hit.pages(), ocr=hit.ocr)
    fields = records.fields_in(hit)
    opened = Opened(
        Document(hit.name, hit.modified), hit.size, text, hit.read, fields, hit.places()
    )
    back = url_for("searching.results", asked=asked, page=place // answers.HITS_A_PAGE + 1)
    return _page(opened, back)


def _page(opened: Opened, back: str = "") -> str:
    text, places, name = opened.text, opened.places, opened.document.name
    is_mail = mail.is_mail(name)
    can_label = is_mail and opened.size <= mail.MOST_BYTES
    with reading_as(OPENED):
        labels = mail.labels(opened.original(), text.content) if can_label else ()
    parts = Parts(text.content, places, text.pages, labels=labels)
    match = None
    if "part" in request.args or not places:
        part = _number("part", len(parts))
    else:
        match = _number("match", len(places))
        part = parts.with_match(match)
    return render_template(
        "read.html",
        document=opened.document,
        view=originals.kind_of(name),
        cells=() if is_mail else records.cells(opened.fields, text.content, places),
        parts=parts,
        part=part,
        match=match,
        matches=len(places),
        ocr=text.ocr,
        results_address=back,
    )


def _number(name: str, most: int) -> int:
    return min(max(request.args.get(name, 1, type=int), 1), most)
