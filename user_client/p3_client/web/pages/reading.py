"""One document's text, with its matches."""

from flask import Blueprint, render_template, request, url_for
from flask.typing import ResponseReturnValue

from p3_client.web import answers
from p3_client.web.desk import Document, desk, go_to, require
from p3_client.web.excerpt import Parts
from p3_client.web.pages import originals
from p3_client.web.question import Question

blueprint = Blueprint("reading", __name__)


@blueprint.get("/read/<document>")
def read(document: str) -> ResponseReturnValue:
    require("read")
    name = desk().handles.value(document, Document).name
    # The name is also read as a pattern, and what matches only so is not this file.
    entries = desk().client.entries(name, by_file=True)
    entry = next((each for each in entries if each.name == name), None)
    if entry and entry.records:
        return go_to("browsing.records", file=desk().handles.of(name))
    text = desk().client.text(name)
    shown = Document(name, entry.modified) if entry else desk().handles.value(document, Document)
    return _page(shown, Parts(text.content, (), text.pages), text.ocr)


@blueprint.get("/search/<asked>/<document>")
def read_hit(asked: str, document: str) -> ResponseReturnValue:
    require("read")
    answer = desk().answers.to(desk().handles.value(asked, Question))
    place = answer.place_of(desk().handles.value(document, Document).name)
    (hit,) = answers.opened([answer.hits[place]])
    places = hit.places()
    parts = Parts(hit.text(), places, hit.pages())
    back = url_for("searching.results", asked=asked, page=place // answers.HITS_A_PAGE + 1)
    return _page(Document(hit.name, hit.modified), parts, hit.ocr, len(places), back)


def _page(document: Document, parts: Parts, ocr: bool, matches: int = 0, back: str = "") -> str:
    match = None
    if "part" in request.args or not matches:
        part = _number("part", len(parts))
    else:
        match = _number("match", matches)
        part = parts.with_match(match)
    return render_template(
        "read.html",
        document=document,
        view=originals.kind_of(document.name),
        parts=parts,
        part=part,
        match=match,
        matches=matches,
        ocr=ocr,
        results_address=back,
    )


def _number(name: str, most: int) -> int:
    return min(max(request.args.get(name, 1, type=int), 1), most)
