"""Folders, and the records of a file or stream."""

from flask import Blueprint, render_template, request

from p3_client.web.desk import Document, desk, require
from p3_client.web.paging import Paging
from p3_client.web.wording import folder_of

blueprint = Blueprint("browsing", __name__)

_ROWS_A_PAGE = 100
_SUGGESTIONS = 200


@blueprint.get("/browse")
@blueprint.get("/browse/<folder>")
def folder(folder: str | None = None) -> str:
    require("read")
    name = desk().handles.value(folder, str) if folder else ""
    entries = sorted(desk().client.browse(name), key=lambda e: (not e.is_folder, e.name.casefold()))
    paging = Paging.requested(len(entries), _ROWS_A_PAGE)
    rows = [(entry, Document(entry.name, entry.modified)) for entry in paging.of(entries)]
    return render_template("folder.html", folder=name.rstrip("/"), rows=rows, paging=paging)


@blueprint.get("/records/<file>")
def records(file: str) -> str:
    require("read")
    name = desk().handles.value(file, str)
    entries = [each for each in desk().client.entries(name) if each.name.startswith(f"{name}#")]
    entries.sort(key=lambda entry: (len(entry.name), entry.name))  # So that 9 comes before 10.
    paging = Paging.requested(len(entries), _ROWS_A_PAGE)
    rows = [(entry, Document(entry.name, entry.modified)) for entry in paging.of(entries)]
    return render_template("records.html", document=Document(name), rows=rows, paging=paging)


@blueprint.post("/folders")
def suggest() -> list[str]:
    """For a box in which a folder is being typed: the folders at that depth."""
    require("read")
    entries = desk().client.browse(folder_of(request.form.get("typed", "")))
    return [entry.name.rstrip("/") for entry in entries if entry.is_folder][:_SUGGESTIONS]
