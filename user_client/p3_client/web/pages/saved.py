"""Saved searches."""

from flask import Blueprint, render_template, request
from flask.typing import ResponseReturnValue

from p3_client.search.finding.saved import Saved
from p3_client.web.desk import Outcome, desk, go_to, require
from p3_client.web.question import Question
from p3_common.errors import InputError

blueprint = Blueprint("saved", __name__)
blueprint.before_request(lambda: require("read"))


@blueprint.get("/saved")
@blueprint.get("/saved/<draft>")
def listing(draft: str | None = None) -> str:
    return render_template(
        "saved.html",
        saved=desk().client.saved_list(),
        draft=desk().handles.value(draft, Saved) if draft else Saved("", "", shared=False),
        question=Question(verify=desk().verify),
    )


@blueprint.get("/search/<asked>/save")
def draft(asked: str) -> ResponseReturnValue:
    question = desk().handles.value(asked, Question)
    query = question.to_save(desk().answers.to(question).results.understood)
    dated = Outcome("A saved search keeps the words and the folders, but not the dates.")
    outcome = dated if question.since or question.until else None
    return go_to(".listing", outcome, draft=desk().handles.of(Saved("", query, shared=False)))


@blueprint.post("/saved")
def add() -> ResponseReturnValue:
    name, query = (request.form.get(field, "").strip() for field in ("name", "query"))
    new = Saved(name.removeprefix("@"), query, shared=bool(request.form.get("shared")))
    earlier = tuple(
        f"It took the place of: {each.query}"
        for each in desk().client.saved_list()
        if (each.name.casefold(), each.shared) == (new.name.casefold(), new.shared)
    )
    try:
        desk().client.saved_add(new.name, new.query, shared=new.shared)
    except InputError as error:
        return go_to(".listing", Outcome(str(error), failed=True), draft=desk().handles.of(new))
    desk().answers.forget()
    return go_to(".listing", Outcome("Saved the search", f"@{new.name}", remarks=earlier))


@blueprint.post("/saved/<saved>/remove")
def remove(saved: str) -> ResponseReturnValue:
    """It stays in the form, from which one click brings it back."""
    chosen = desk().handles.value(saved, Saved)
    desk().client.saved_remove(chosen.name, shared=chosen.shared)
    desk().answers.forget()
    return go_to(".listing", Outcome("Deleted the search", f"@{chosen.name}"), draft=saved)
