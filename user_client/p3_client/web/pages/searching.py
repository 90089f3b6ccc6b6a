"""The search form and its results."""

from dataclasses import dataclass, replace

from flask import Blueprint, render_template, request, url_for
from flask.typing import ResponseReturnValue

from p3_client.search.advice.hints import Hint
from p3_client.search.hit import Hit
from p3_client.web import answers
from p3_client.web.desk import Document, desk, go_to, require
from p3_client.web.paging import Paging
from p3_client.web.passages import Passage, passages
from p3_client.web.problems import problem_of
from p3_client.web.question import Question
from p3_common.errors import NotFoundError, P3Error

blueprint = Blueprint("searching", __name__)

_STEPS = {
    "dates": "Search at any date",
    "in": "Search in all folders",
    "literal": "Search without regard to signs",
    "loose": "Search with word forms",
    "not": "Search without leaving anything out",
    "operators": "Search for what you may have meant",
    "or": "Search for any part of it",
    "words": "Search for all the words, in any order",
}


@dataclass(frozen=True, repr=False)
class Row:
    hit: Hit
    document: Document
    passages: list[Passage] | None
    """None if it was removed or replaced after the search."""


@dataclass(frozen=True, repr=False)
class Link:
    label: str
    reason: str
    address: str


@blueprint.get("/")
def home() -> ResponseReturnValue:
    if not desk().may("read"):
        return go_to("adding.form")
    folder = desk().handles.value(request.args["in"], str) if "in" in request.args else ""
    question = Question(verify=desk().verify, in_=(folder,) if folder else ())
    try:
        return render_template("start.html", question=question, status=desk().client.status())
    except P3Error as error:
        return _failed(question, error)


@blueprint.post("/search")
def ask() -> ResponseReturnValue:
    question = Question.from_form(request.form)
    return go_to(".results", asked=desk().handles.of(question))


@blueprint.get("/search/<asked>")
def results(asked: str) -> ResponseReturnValue:
    require("read")
    question = desk().handles.value(asked, Question)
    try:
        reloaded = request.cache_control.max_age == 0 or bool(request.cache_control.no_cache)
        answer = desk().answers.to(question, afresh=reloaded)
        if not answer.hits:
            return render_template(
                "nothing.html",
                question=question,
                results=answer.results,
                links=[_link(hint, question) for hint in answer.results.hints],
                status=desk().client.status(),
            )
        paging = Paging.requested(len(answer.hits), answers.HITS_A_PAGE)
        rows = list(map(_row, answers.opened(paging.of(answer.hits))))
    except P3Error as error:
        return _failed(question, error)
    return render_template(
        "results.html", question=question, results=answer.results, rows=rows, paging=paging
    )


def _row(hit: Hit) -> Row:
    document = Document(hit.name, hit.modified)
    try:
        return Row(hit, document, passages(hit))
    except NotFoundError:
        return Row(hit, document, None)


def _link(hint: Hint, asked: Question) -> Link:
    handles = desk().handles
    if hint.search is None:
        name = hint.name or ""
        address = url_for("reading.read", document=handles.of(Document(name)))
        return Link(f"Open {name}", hint.reason, address)
    question = replace(Question.from_arguments(hint.search), asking=asked.asking)
    label = _STEPS.get(hint.kind, f"Search for “{question.phrase}”")
    reason = "Here, OR, AND and NOT have boxes of their own." if hint.kind == "operators" else ""
    return Link(label, reason or hint.reason, url_for(".results", asked=handles.of(question)))


def _failed(question: Question, error: P3Error) -> ResponseReturnValue:
    problem = problem_of(error)
    return render_template("failed.html", question=question, problem=problem), problem.status
