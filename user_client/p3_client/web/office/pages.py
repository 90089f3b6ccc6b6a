"""Invitations, signing in and out, and the fresh code that changing people takes."""

import re
from contextlib import suppress
from dataclasses import dataclass

import pyotp
import segno
from flask import Blueprint, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue
from werkzeug.wrappers import Response

from p3_client.connection import signin
from p3_client.web.desk import Outcome, desk, go_to
from p3_client.web.office.visits import visit, visits
from p3_common.errors import InputError, NotFoundError, P3Error, SignedOutError, ThrottledError
from p3_common.rpc.limits import SIGN_IN_MARKS
from p3_common.wire.signin_pb2 import SessionResponse

door = Blueprint("signin", __name__)
"""What is open to someone who is not signed in."""
inside = Blueprint("signed_in", __name__)

COOKIE = "__Host-p3"
_MARKS = "__Host-p3-known"
_MARK_SECONDS = 365 * 86400
_SMALL_FORM = 32 << 10
_CODE = "p3-code"


@dataclass(frozen=True, repr=False)
class Pending:
    """A form that waits for a fresh code."""

    address: str
    fields: tuple[tuple[str, str], ...]


@door.before_request
def _limit_forms() -> None:
    request.max_content_length = _SMALL_FORM


@door.get("/sign-in")
def form() -> str:
    return render_template("signin/form.html", name="", error="")


@door.post("/sign-in")
def sign_in() -> ResponseReturnValue:
    name, password, code = (request.form.get(each, "") for each in ("name", "password", "code"))
    marks = list(map(bytes.fromhex, _marks()))
    try:
        return _admit(signin.by_password(visits().office, name.strip(), password, code, marks))
    except (SignedOutError, ThrottledError) as error:
        status = 429 if isinstance(error, ThrottledError) else 403
        return render_template("signin/form.html", name=name, error=str(error)), status


@door.get("/invitation/<secret>")
def invitation(secret: str, error: str = "") -> ResponseReturnValue:
    try:
        invited = signin.open_invitation(visits().office, secret)
    except NotFoundError as gone:
        return render_template("signin/form.html", name="", error=str(gone)), 404
    link = pyotp.TOTP(invited.factor).provisioning_uri(invited.name, issuer_name="p3search")
    picture = segno.make_qr(link).svg_inline(light="#fff", omitsize=True)
    page = render_template(
        "signin/invitation.html", invited=invited, link=link, picture=picture, error=error
    )
    return page, 400 if error else 200


@door.post("/invitation/<secret>")
def accept(secret: str) -> ResponseReturnValue:
    password, again, code = (request.form.get(each, "") for each in ("password", "again", "code"))
    if password != again:
        return invitation(secret, "The two passwords differ. Type them again.")
    try:
        return _admit(signin.accept(visits().office, secret, password, code))
    except (InputError, NotFoundError) as error:
        return invitation(secret, str(error))


@door.post("/sign-out")
def sign_out() -> Response:
    _end_visit()
    response = redirect(url_for("signin.form"), 303)
    response.delete_cookie(COOKIE, secure=True, httponly=True, samesite="Strict")
    return response


def ask_for_code() -> Response:
    pending = Pending(request.full_path.removesuffix("?"), tuple(request.form.items(multi=True)))
    return go_to("signed_in.code_form", pending=desk().handles.of(pending))


@inside.get("/confirm/<pending>")
def code_form(pending: str) -> str:
    fields = desk().handles.value(pending, Pending).fields
    return render_template("signin/confirm.html", fields=fields, code_field=_CODE)


@inside.post("/confirm/<pending>")
def confirm(pending: str) -> Response:
    """This form holds the fields of the one that waits, and status 307 sends them on."""
    address = desk().handles.value(pending, Pending).address
    try:
        signin.go_on(visit().session, request.form.get(_CODE, ""))
    except (InputError, ThrottledError) as error:
        return go_to(".code_form", Outcome(str(error), failed=True), pending=pending)
    return redirect(address, 307)


def _admit(granted: SessionResponse) -> Response:
    _end_visit()
    response = redirect(url_for("searching.home"), 303)
    marks = ".".join([*dict.fromkeys([granted.mark.hex(), *_marks()])][:SIGN_IN_MARKS])
    for name, value, age in (COOKIE, visits().begin(granted), None), (_MARKS, marks, _MARK_SECONDS):
        response.set_cookie(name, value, age, secure=True, httponly=True, samesite="Strict")
    return response


def _end_visit() -> None:
    if ended := visits().end(request.cookies.get(COOKIE, "")):
        with suppress(P3Error):  # Its secret is gone from here, and the owner ends it when idle.
            signin.sign_out(ended.session)


def _marks() -> list[str]:
    """One for each person who has signed in with this browser."""
    return re.findall("[0-9a-f]{32}", request.cookies.get(_MARKS, ""))[:SIGN_IN_MARKS]
