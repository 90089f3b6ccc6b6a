"""Puts the pages together."""

from typing import Any

from flask import Flask, Response, render_template, request
from flask.typing import ResponseReturnValue
from jinja2 import StrictUndefined
from werkzeug.local import LocalProxy

from p3_client.web import wording
from p3_client.web.desk import Document, desk, go_to, here, last_outcome
from p3_client.web.pages import (
    adding,
    admin,
    browsing,
    exporting,
    filing,
    originals,
    people,
    reading,
    saved,
    searching,
    trash,
)
from p3_client.web.problems import Problem, problem_of
from p3_common.process.commands import printable

_PAGES = (
    *(searching, saved, exporting, reading, originals),
    *(browsing, adding, filing, trash, admin, people),
)
_FILTERS = (
    *(wording.base_name, wording.folder_of, wording.trail, wording.stem_and_ending, printable),
    *(wording.breakable, wording.counted, wording.size, wording.day, wording.moment),
    wording.for_the_page,
)
# Windows takes these from its registry, where they are often wrong.
_STATIC_TYPES = {"css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}


def create_app() -> Flask:
    """It must stand behind a guard, and each request must be given its desk."""
    app = Flask(__name__)
    app.config.update(DEBUG=False, MAX_CONTENT_LENGTH=1 << 20)
    app.jinja_options = {"undefined": StrictUndefined, "trim_blocks": True, "lstrip_blocks": True}
    app.jinja_env.filters.update({each.__name__: each for each in _FILTERS})
    shared: dict[str, Any] = {
        "roles": lambda: desk().roles,
        "client": LocalProxy(lambda: desk().client),
        "is_office": LocalProxy(lambda: desk().is_office),
        "may": lambda deed: desk().may(deed),
        "handle": lambda value: desk().handles.of(value),
        "here": here,
        "Document": Document,
        "last_outcome": last_outcome,
    }
    app.jinja_env.globals.update(shared)
    for page in _PAGES:
        app.register_blueprint(page.blueprint)
    app.add_url_rule("/problem/<handle>", "problem", _show_by_handle)
    app.register_error_handler(Exception, explain)
    app.after_request(_settle_static)
    return app


def explain(error: Exception) -> ResponseReturnValue:
    problem = problem_of(error)
    if request.mimetype == "application/x-www-form-urlencoded":
        return go_to("problem", handle=desk().handles.of(problem))
    return _show(problem)


def _show_by_handle(handle: str) -> ResponseReturnValue:
    return _show(desk().handles.value(handle, Problem))


def _show(problem: Problem) -> ResponseReturnValue:
    return render_template("problem.html", problem=problem), problem.status


def _settle_static(response: Response) -> Response:
    """Only the page's own style and scripts may be cached."""
    if request.endpoint == "static" and response.status_code in (200, 304):
        response.mimetype = _STATIC_TYPES[request.path.rpartition(".")[2]]
        response.headers["Cache-Control"] = "private, max-age=86400"
    return response
