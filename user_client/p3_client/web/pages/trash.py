"""Removing, the trash, and restoring."""

from collections.abc import Sequence

from flask import Blueprint, render_template, request
from flask.typing import ResponseReturnValue

from p3_client.documents.removing import Restored, Trashed
from p3_client.web.desk import Chosen, Outcome, chosen_by, desk, go_back, go_to, require
from p3_client.web.paging import Paging
from p3_client.web.problems import attempt_each
from p3_client.web.wording import counted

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
    chosen, client = chosen_by(document), desk().client
    count = client.remove(*chosen.names, recursive=chosen.has_folders, dry_run=True)
    days = client.status().trash_days
    return render_template("remove.html", chosen=chosen, count=count, days=days)


@blueprint.post("/remove/<document>")
def remove(document: str) -> ResponseReturnValue:
    require("change")
    chosen, client = chosen_by(document), desk().client
    has_trash = client.status().trash_days > 0
    client.remove(*chosen.names, recursive=chosen.has_folders)
    desk().answers.forget()
    # Restoring a folder would also bring back what was removed from it earlier.
    undo = chosen if has_trash and not chosen.has_folders else None
    outcome = Outcome("Moved to the trash:" if has_trash else "Removed:", chosen.label, undo=undo)
    return go_to("browsing.folder", outcome, folder=desk().handles.of(chosen.folder))


@blueprint.post("/undo/<document>")
def undo(document: str) -> ResponseReturnValue:
    require("change")
    return _restore_latest(chosen_by(document))


@blueprint.post("/restore-latest/<where>")
def restore_latest(where: str) -> ResponseReturnValue:
    require("change")
    return _restore_latest(Chosen((desk().handles.value(where, str).rstrip("/"),)))


@blueprint.post("/restore")
@blueprint.post("/restore/<trashed>")
def restore_version(trashed: str | None = None) -> ResponseReturnValue:
    require("change")
    handles = [trashed] if trashed else request.form.getlist("chosen")
    if not handles:
        return go_back(Outcome("Tick at least one box first.", failed=True))
    ticked = sorted((desk().handles.value(each, Trashed) for each in handles), key=lambda v: v.time)
    versions = {each.name: each.version for each in ticked}  # Of one name, the latest wins.
    done: list[Restored] = []
    try:
        faults = attempt_each(
            versions, lambda name: done.append(desk().client.restore(name, version=versions[name]))
        )
    finally:
        desk().answers.forget()
    return go_to(".listing", _restored(done, ticked[0].name * (len(versions) == 1)).despite(faults))


def _restore_latest(chosen: Chosen) -> ResponseReturnValue:
    done = desk().client.restore(*chosen.names)
    desk().answers.forget()
    outcome = _restored([done], chosen.names[0] * (len(chosen.names) == 1))
    return go_to("browsing.folder", outcome, folder=desk().handles.of(chosen.folder))


def _restored(done: Sequence[Restored], name: str) -> Outcome:
    restored, displaced = sum(each.restored for each in done), sum(each.displaced for each in done)
    what = "Restored" if name and restored == 1 else f"Restored {counted(restored, 'document')}"
    also = f", and moved {displaced:,} in the way to the trash" * bool(displaced)
    return Outcome(f"{what}{also}{':' if name else '.'}", name)
