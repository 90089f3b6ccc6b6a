"""An admin's pages about people: invitations, profiles, roles, folders, resets and tokens."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from flask import Blueprint, Response, abort, render_template, request
from flask.typing import ResponseReturnValue

from p3_client.admin.signin import Invitation
from p3_client.web import transfer
from p3_client.web.desk import Outcome, desk, go_to, require
from p3_common.errors import InputError, NotFoundError

blueprint = Blueprint("people", __name__)
blueprint.before_request(lambda: require("manage"))


@dataclass(frozen=True, repr=False)
class NewProfile:
    user: str
    content: bytes


@dataclass(frozen=True, repr=False)
class Invited:
    user: str
    invitation: Invitation


@blueprint.get("/users")
def users() -> str:
    return render_template("users.html", users=desk().client.users())


@blueprint.post("/users")
def add_user() -> ResponseReturnValue:
    client, name = desk().client, request.form.get("name", "").strip()
    folders, read, hide, warnings = *map(_lines, ("folders", "read_folders", "hide")), list[str]()
    with _or_back_to(".users"):
        roles = _roles()
        if desk().is_office or request.form.get("invite"):
            invitation = client.invite(
                name, roles, folders, read_folders=read, hide=hide, warn=warnings.append
            )
            return _to_invitation(name, invitation, warnings)
        with tempfile.TemporaryDirectory(prefix="p3-web-") as private:
            path = Path(private, "new.profile")
            client.add_user(
                name, roles, path, folders, read_folders=read, hide=hide, warn=warnings.append
            )
            profile = NewProfile(name, path.read_bytes())
    return go_to(".welcome", _warned(warnings), profile=desk().handles.of(profile))


@blueprint.get("/users/new/<profile>")
def welcome(profile: str) -> str:
    return render_template("welcome.html", profile=desk().handles.value(profile, NewProfile))


@blueprint.get("/users/new/<profile>/download")
def download_profile(profile: str) -> Response:
    new = desk().handles.value(profile, NewProfile)
    return transfer.download(iter([new.content]), f"{new.user}.profile")


@blueprint.get("/users/invited/<invited>")
def invited(invited: str) -> str:
    return render_template("invited.html", invited=desk().handles.value(invited, Invited))


@blueprint.get("/users/<user>")
def user(user: str) -> str:
    name = desk().handles.value(user, str)
    for each in desk().client.users():
        if each.name == name and each.state != "revoked":
            return render_template("user.html", user=each, tokens=desk().client.tokens(name))
    raise NotFoundError("That user was revoked.")


@blueprint.post("/users/<user>/folders")
def edit_user(user: str) -> ResponseReturnValue:
    """What the form does not hold stays as it is."""
    name, warnings = desk().handles.value(user, str), list[str]()
    everywhere = request.form.get("scope") == "all"
    folders = [] if everywhere else _lines("folders")
    read, hide = (
        _lines(each) if each in request.form else None for each in ("read_folders", "hide")
    )
    read = None if everywhere else read
    with _or_back_to(".user", user=user):
        if not (everywhere or folders or read):
            raise InputError("Name at least one folder, or choose all folders.")
        desk().client.edit_user(
            name,
            folders or read or (),  # Given none, the owner would keep the earlier ones.
            all_folders=everywhere,
            roles=_roles() if "with_roles" in request.form else (),
            read_folders=read,
            hide=hide,
            warn=warnings.append,
        )
    return go_to(".users", Outcome("Changed the access of", name, remarks=tuple(warnings)))


@blueprint.post("/users/<user>/invite")
def invite_again(user: str) -> ResponseReturnValue:
    name = desk().handles.value(user, str)
    with _or_back_to(".user", user=user):
        invite = desk().client.reset_user if request.form.get("reset") else desk().client.invite
        return _to_invitation(name, invite(name), [])


@blueprint.post("/users/<user>/revoke-token")
def revoke_token(user: str) -> ResponseReturnValue:
    desk().client.revoke_token(request.form.get("token", ""))
    return go_to(".user", Outcome("Revoked the token."), user=user)


@blueprint.post("/users/<user>/revoke")
def revoke_user(user: str) -> ResponseReturnValue:
    name = desk().handles.value(user, str)
    with _or_back_to(".user", user=user):
        desk().client.revoke_user(name)
    return go_to(".users", Outcome("Revoked the access of", name))


@contextmanager
def _or_back_to(endpoint: str, **values: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        abort(go_to(endpoint, Outcome(str(error), failed=True), **values))


def _to_invitation(name: str, invitation: Invitation, warnings: list[str]) -> ResponseReturnValue:
    handle = desk().handles.of(Invited(name, invitation))
    return go_to(".invited", _warned(warnings), invited=handle)


def _warned(warnings: list[str]) -> Outcome | None:
    return Outcome("Check the folders.", remarks=tuple(warnings)) if warnings else None


def _roles() -> list[str]:
    if roles := request.form.getlist("role"):
        return roles
    raise InputError("Choose at least one role.")


def _lines(field: str) -> list[str]:
    return list(filter(None, map(str.strip, request.form.get(field, "").splitlines())))
