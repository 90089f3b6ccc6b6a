"""Removing, the trash, and restoring."""

from flask import Blueprint, render_template, request
from flask.typing import ResponseReturnValue

from p3_client.documents.removing import Trashed
from p3_client.web.desk import Document, Outcome, desk, go_to, require
from p3_client.web.paging import Paging
from p3_client.web.wording import counted, folder_of

blueprint = Blueprint("trash", __name__)

_ROWS_A_PAGE = 50


@blueprint.get("/trash")
@blueprint.get("/trash/<where>")
def listing(where: str | None = None) -> str:
    require("read")
    name = desk().handles.value(where, str) if where else ""
    trashed = sorted(desk().client.trash(name), key=lambda each: each.time, reverse=True)
    paging = Paging.requested(len(trashed), _ROWS_A_PAGE)
    return render_template("trash.html", where=name, rows=paging.of(trashed), paging=paging)


@blueprint.post("/trash")
def narrow() -> ResponseReturnValue:
    where = request.form.get("where", "").strip()
    return go_to(".listing", where=desk().handles.of(where) if where else None)


@blueprint.get("/remove/<document>")
def confirm(document: str) -> str:
    require("change")
    chosen = desk().handles.value(document, Document)
    return render_template("remove.html", document=chosen, days=desk().client.status().trash_days)


@blueprint.post("/remove/<document>")
def remove(document: str) -> ResponseReturnValue:
    require("change")
    name = desk().handles.value(document, Document).name
    has_trash = desk().client.status().trash_days > 0
    desk().client.remove(name)
    desk().answers.forget()
    outcome = Outcome("Moved to the trash:" if has_trash else "Removed:", name, undoable=has_trash)
    return go_to("browsing.folder", outcome, folder=desk().handles.of(folder_of(name)))


@blueprint.post("/restore/<trashed>")
def restore_version(trashed: str) -> ResponseReturnValue:
    chosen = desk().handles.value(trashed, Trashed)
    return go_to(".listing", _restore(chosen.name, chosen.version))


@blueprint.post("/restore-latest/<where>")
def restore_latest(where: str) -> ResponseReturnValue:
    name = desk().handles.value(where, str).rstrip("/")
    return go_to("browsing.folder", _restore(name), folder=desk().handles.of(folder_of(name)))


def _restore(name: str, version: int | None = None) -> Outcome:
    require("change")
    done = desk().client.restore(name, version=version)
    desk().answers.forget()
    what = "Restored" if done.restored == 1 else f"Restored {counted(done.restored, 'document')}"
    displaced = f", and moved {done.displaced:,} in the way to the trash" * bool(done.displaced)
    return Outcome(f"{what}{displaced}:", name)
