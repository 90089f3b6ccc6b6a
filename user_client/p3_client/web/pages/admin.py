"""An admin's pages: the status, the users and the audit log."""

import tempfile
from collections import deque
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

from flask import Blueprint, Response, render_template, request
from flask.typing import ResponseReturnValue

from p3_client.admin.client import AuditEntry
from p3_client.web import transfer
from p3_client.web.desk import Outcome, desk, go_to, require
from p3_client.web.paging import Paging
from p3_common.errors import InputError, NotFoundError

blueprint = Blueprint("admin", __name__)
blueprint.before_request(lambda: require("manage"))

_ENTRIES_A_PAGE = 50
_AUDIT_DAYS = 7


@dataclass(frozen=True, repr=False)
class NewProfile:
    user: str
    content: bytes


@dataclass(frozen=True, repr=False)
class AuditFilter:
    user: str = ""
    document: str = ""
    since: str | None = None
    until: str | None = None


@blueprint.get("/status")
def status() -> str:
    return render_template("status.html", status=desk().client.status())


@blueprint.get("/users")
def users() -> str:
    return render_template("users.html", users=desk().client.users())


@blueprint.post("/users")
def add_user() -> ResponseReturnValue:
    name, roles = request.form.get("name", "").strip(), request.form.getlist("role")
    if not roles:
        return go_to(".users", Outcome("Choose at least one role.", failed=True))
    with tempfile.TemporaryDirectory(prefix="p3-web-") as private:
        path = Path(private, "new.profile")
        try:
            desk().client.add_user(name, roles, path, _folders())
        except InputError as error:
            return go_to(".users", Outcome(str(error), failed=True))
        profile = NewProfile(name, path.read_bytes())
    return go_to(".welcome", profile=desk().handles.of(profile))


@blueprint.get("/users/new/<profile>")
def welcome(profile: str) -> str:
    return render_template("welcome.html", profile=desk().handles.value(profile, NewProfile))


@blueprint.get("/users/new/<profile>/download")
def download_profile(profile: str) -> Response:
    new = desk().handles.value(profile, NewProfile)
    return transfer.download(iter([new.content]), f"{new.user}.profile")


@blueprint.get("/users/<user>")
def user(user: str) -> str:
    name = desk().handles.value(user, str)
    for each in desk().client.users():
        if each.name == name and each.state != "revoked":
            return render_template("user.html", user=each)
    raise NotFoundError("That user was revoked.")


@blueprint.post("/users/<user>/folders")
def edit_user(user: str) -> ResponseReturnValue:
    name = desk().handles.value(user, str)
    everywhere = request.form.get("scope") == "all"
    folders = [] if everywhere else _folders()
    try:
        if not (everywhere or folders):
            raise InputError("Name at least one folder, or choose all folders.")
        desk().client.edit_user(name, folders, all_folders=everywhere)
    except InputError as error:
        return go_to(".user", Outcome(str(error), failed=True), user=user)
    return go_to(".users", Outcome("Changed the folders of", name))


@blueprint.post("/users/<user>/revoke")
def revoke_user(user: str) -> ResponseReturnValue:
    name = desk().handles.value(user, str)
    try:
        desk().client.revoke_user(name)
    except InputError as error:
        return go_to(".user", Outcome(str(error), failed=True), user=user)
    return go_to(".users", Outcome("Revoked the profile of", name))


@blueprint.get("/audit")
@blueprint.get("/audit/<chosen>")
def audit(chosen: str | None = None) -> str:
    recent = AuditFilter(since=(date.today() - timedelta(days=_AUDIT_DAYS)).isoformat())
    wanted = desk().handles.value(chosen, AuditFilter) if chosen else recent
    # The log comes oldest first and may be long, so only as much of its end is kept as is needed.
    pages = min(max(request.args.get("page", 1, type=int), 1), 1 << 30)
    latest: deque[AuditEntry] = deque(maxlen=pages * _ENTRIES_A_PAGE)
    total = 0
    for entry in desk().client.audit(**vars(wanted)):
        latest.appendleft(entry)
        total += 1
    paging = Paging.requested(total, _ENTRIES_A_PAGE)
    return render_template("audit.html", wanted=wanted, rows=paging.of([*latest]), paging=paging)


@blueprint.post("/audit")
def narrow_audit() -> ResponseReturnValue:
    user, document, since, until = (
        request.form.get(name, "").strip() for name in ("user", "document", "since", "until")
    )
    wanted = AuditFilter(user, document, since or None, until or None)
    return go_to(".audit", chosen=desk().handles.of(wanted))


def _folders() -> list[str]:
    return list(filter(None, map(str.strip, request.form.get("folders", "").splitlines())))
