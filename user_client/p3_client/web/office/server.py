"""Puts the office server together."""

import ssl
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace

from flask import Flask, abort, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from p3_client.connection import signin
from p3_client.connection.session import Session
from p3_client.web import app as pages_of_all
from p3_client.web.api import routes
from p3_client.web.api.description import ROOT
from p3_client.web.desk import DESK
from p3_client.web.listener import listening
from p3_client.web.office import pages
from p3_client.web.office.addresses import Addresses
from p3_client.web.office.guard import OfficeGuard
from p3_client.web.office.visits import Visits, visits
from p3_client.web.problems import problem_of
from p3_common.errors import CodeNeededError, SignedOutError

THREADS = 256
_TIDY_SECONDS = 60


@contextmanager
def serving(
    office: Session,
    addresses: Addresses,
    tls: ssl.SSLContext | None,
    *,
    verify: bool = False,
    threads: int = THREADS,
) -> Iterator[str]:
    """Gives the address."""
    with closing(Visits(office, verify)) as signed_in, _tidying(signed_in):
        app = create_app(signed_in)

        def guarded(port: int) -> OfficeGuard:
            return OfficeGuard(app, replace(addresses, port=port))

        with listening(addresses.host.strip("[]"), addresses.port, guarded, threads, tls) as guard:
            signin.announce(office, guard.addresses.origins[0])
            yield guard.addresses.printed


def create_app(signed_in: Visits) -> Flask:
    app = pages_of_all.create_app()
    app.extensions["visits"] = signed_in
    for blueprint in (pages.door, pages.inside, routes.blueprint):
        app.register_blueprint(blueprint)
    app.before_request(_find_visitor)
    app.register_error_handler(Exception, _explain)
    return app


def _is_for_api() -> bool:
    return request.path.startswith(f"{ROOT}/")


def _find_visitor() -> None:
    """Whatever is not named here needs a session, and so does an address that leads nowhere."""
    if request.endpoint in ("static", "api.describe") or request.blueprint == pages.door.name:
        return
    if _is_for_api():
        shown = request.authorization
        token = shown.token if shown and shown.type == "bearer" else None
        if not token:
            raise SignedOutError("Send the header `Authorization: Bearer TOKEN`.")
        visits().serve(visits().of_token(token))
    else:
        visits().serve(visits().of_cookie(request.cookies.get(pages.COOKIE, "")) or abort(401))


def _explain(error: Exception) -> ResponseReturnValue:
    if _is_for_api():
        return routes.failure(error)
    if isinstance(error, SignedOutError) or getattr(error, "code", None) == 401:
        if request.headers.get("Sec-Fetch-Mode", "navigate") == "navigate":
            return redirect(url_for("signin.form"), 303)
        notices = ["You are signed out. Load the page afresh, and sign in."]
        return {"state": "failed", "label": "Signed out", "notices": notices, "stop": True}, 401
    if DESK not in request.environ:
        problem = problem_of(error)
        return render_template("signin/problem.html", problem=problem), problem.status
    if isinstance(error, CodeNeededError):
        return pages.ask_for_code()
    return pages_of_all.explain(error)


@contextmanager
def _tidying(signed_in: Visits) -> Iterator[None]:
    stop = threading.Event()

    def tidy() -> None:
        while not stop.wait(_TIDY_SECONDS):
            signed_in.forget_idle()

    (thread := threading.Thread(target=tidy, daemon=True)).start()
    try:
        yield
    finally:
        stop.set()
        thread.join()
