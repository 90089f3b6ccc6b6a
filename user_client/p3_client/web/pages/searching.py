"""The search form and its results."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from flask import Blueprint, render_template, request, url_for
from flask.typing import ResponseReturnValue

from p3_client.connection.purposes import PREVIEWED, reading_as
from p3_client.search.advice.hints import Hint
from p3_client.search.hit import Hit
from p3_client.web import answers
from p3_client.web.desk import Document, desk, go_to, require
from p3_client.web.layouts import facets, records
from p3_client.web.paging import Paging
from p3_client.web.passages import Passage, passages
from p3_client.web.problems import problem_of
from p3_client.web.question import Question
from p3_common.errors import AccessError, NotFoundError, P3Error

blueprint = Blueprint("searching", __name__)

_COMPLETIONS = 8
_STEPS = {
    "any": "Search for any of the words",
    "dates": "Search at any date",
    "in": "Search in all folders",
    "literal": "Search without regard to signs",
    "loose": "Search with word forms",
    "words": "Search for all the words, in any order",
}


@dataclass(frozen=True, repr=False)
class Row:
    hit: Hit
    document: Document
    passages: list[Passage] | None
    """None if it was removed or replaced after the search."""
    cells: Sequence[records.Cell] = ()


@dataclass(frozen=True, repr=False)
class Link:
    label: str
    address: str
    reason: str = ""


@blueprint.app_template_global()
def search_address(question: Question, **changes: Any) -> str:
    return url_for("searching.results", asked=desk().handles.of(replace(question, **changes)))


@blueprint.get("/")
def home() -> ResponseReturnValue:
    if not desk().may("read"):
        return go_to("adding.form")
    folder = desk().handles.value(request.args["in"], str) if "in" in request.args else ""
    question = Question(verify=desk().verify, in_=(folder,) if folder else ())
    try:
        status, saved = desk().client.status(), desk().client.saved_list()
    except P3Error as error:
        return _failed(question, error)
    return _page("start.html", question, status=status, saved=saved)


@blueprint.post("/search")
def ask() -> ResponseReturnValue:
    question = Question.from_form(request.form)
    return go_to(".results", asked=desk().handles.of(question))


@blueprint.post("/complete")
def complete() -> list[str]:
    """For the word that is being typed: words that start so, or after an @, saved searches."""
    require("read")
    typed, client = request.form.get("typed", ""), desk().client
    if typed.startswith("@"):
        names = dict.fromkeys(f"@{each.name}" for each in client.saved_list())
        return [name for name in names if name.casefold().startswith(typed.casefold())]
    return client.complete(typed, _COMPLETIONS) if typed else []


@blueprint.get("/search/<asked>")
def results(asked: str) -> ResponseReturnValue:
    require("read")
    question = desk().handles.value(asked, Question)
    try:
        reloaded = request.cache_control.max_age == 0 or bool(request.cache_control.no_cache)
        answer = desk().answers.to(question, request.args.get("page", 1, int), afresh=reloaded)
        found = answer.results
        if not answer.hits:
            links, status = [_link(hint, question) for hint in found.hints], desk().client.status()
            return _page("nothing.html", question, results=found, links=links, status=status)
        reachable = min(found.total, answers.MOST_HITS) if answer.cursor else len(answer.hits)
        paging = Paging.requested(reachable, answers.HITS_A_PAGE)
        with reading_as(PREVIEWED):
            rows = list(map(_row, answers.opened(paging.of(answer.hits))))
    except P3Error as error:
        return _failed(question, error)
    tallies = found.tallies
    return _page(
        "results.html",
        question,
        results=found,
        rows=rows,
        paging=paging,
        facets=facets.facets(question, tallies, found.total),
        bars=facets.bars(question, tallies.get("month", ())),
    )


def _page(template: str, question: Question, **values: object) -> str:
    return render_template(template, question=question, chips=list(_chips(question)), **values)


def _chips(question: Question) -> Iterator[Link]:
    """What narrows the search, each with the address of the search without it."""
    for folder in question.in_:
        others = tuple(each for each in question.in_ if each != folder)
        yield Link(f"In {folder}", search_address(question, in_=others))
    if question.since or question.until:
        ends = {"from": question.since, "to": question.until}
        label = " ".join(f"{word} {day}" for word, day in ends.items() if day)
        yield Link(f"Dated {label}", search_address(question, since=None, until=None))
    for condition in question.conditions:
        others = tuple(each for each in question.conditions if each != condition)
        yield Link(condition, search_address(question, conditions=others))
    if question.literal:
        yield Link("Signs as typed", search_address(question, literal=False))


def _row(hit: Hit) -> Row:
    document = Document(hit.name, hit.modified)
    try:
        if not (fields := records.fields_in(hit)):
            return Row(hit, document, passages(hit))
        cells = records.cells(fields, hit.text(), places := hit.places())
        # The first record of a table also holds its title and its header.
        is_elsewhere = places and not any(cell.places for cell in cells)
        return Row(hit, document, passages(hit) if is_elsewhere else [], records.for_a_row(cells))
    except NotFoundError:
        return Row(hit, document, None)


def _link(hint: Hint, asked: Question) -> Link:
    question = asked.as_hinted(hint.find or {})
    label = _STEPS.get(hint.kind, f"Search for “{question.query}”")
    return Link(label, search_address(question), hint.reason)


def _failed(question: Question, error: P3Error) -> ResponseReturnValue:
    """Below the form, so that the query can be mended. A refusal is no fault of the query's."""
    if isinstance(error, AccessError):
        raise error
    problem = problem_of(error)
    return _page("failed.html", question, problem=problem), problem.status
