"""Folders, and the records of a file or stream."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from flask import Blueprint, render_template, request
from flask.typing import ResponseReturnValue

from p3_client.documents.listing import Entry
from p3_client.web.desk import Document, desk, go_to, require
from p3_client.web.paging import Paging
from p3_client.web.wording import base_name, folder_of, in_natural_order
from p3_common.errors import InputError, UnavailableError
from p3_common.text.name_forms import composed

blueprint = Blueprint("browsing", __name__)
blueprint.before_request(lambda: require("read"))

_ROWS_A_PAGE = 100
_ORDERS: dict[str, Callable[[Entry], Any]] = {
    "name": lambda entry: 0,
    "newest": lambda entry: -entry.modified.timestamp() if entry.modified else float("inf"),
    "oldest": lambda entry: entry.modified.timestamp() if entry.modified else float("inf"),
    "largest": lambda entry: -entry.size,
}


@dataclass(frozen=True, repr=False)
class Shelf:
    """A folder, as it is looked at."""

    folder: str
    filter: str = ""
    order: str = "name"

    def arranged(self, entries: Sequence[Entry]) -> list[Entry]:
        wanted = composed(self.filter).casefold().split()
        named = ((composed(base_name(each.name)).casefold(), each) for each in entries)
        kept = [(name, each) for name, each in named if all(part in name for part in wanted)]
        order = _ORDERS.get(self.order, _ORDERS["name"])
        kept.sort(key=lambda two: (not two[1].is_folder, order(two[1]), in_natural_order(two[0])))
        return [entry for _, entry in kept]


@blueprint.get("/browse")
@blueprint.get("/browse/<folder>")
def folder(folder: str | None = None) -> str:
    name = desk().handles.value(folder, str) if folder else ""
    return _listing(Shelf(name.rstrip("/")))


@blueprint.post("/filter/<folder>")
def narrow(folder: str) -> ResponseReturnValue:
    typed, order = request.form.get("filter", "").strip(), request.form.get("order", "name")
    shelf = Shelf(desk().handles.value(folder, str), typed, order)
    return go_to(".filtered", shelf=desk().handles.of(shelf))


@blueprint.get("/filtered/<shelf>")
def filtered(shelf: str) -> str:
    return _listing(desk().handles.value(shelf, Shelf))


@blueprint.get("/records/<file>")
def records(file: str) -> str:
    name = desk().handles.value(file, str)
    entries = [each for each in desk().client.entries(name) if each.name.startswith(f"{name}#")]
    entries.sort(key=lambda entry: (len(entry.name), entry.name))  # So that 9 comes before 10.
    whole = desk().client.entries(name, by_file=True)
    partial = any(each.partial for each in whole if each.name == name)
    return _table("records.html", entries, document=Document(name), partial=partial)


@blueprint.get("/unsearchable")
def unsearchable() -> str:
    return _table("unsearchable.html", list(desk().client.entries(unsearchable=True, by_file=True)))


@blueprint.post("/folders")
def suggest() -> list[str]:
    """For a box in which a folder is being typed: the folders at that depth."""
    entries = desk().client.browse(folder_of(request.form.get("typed", "") + "."))
    names = (entry.name.rstrip("/") for entry in entries if entry.is_folder)
    return sorted(names, key=in_natural_order)


def _listing(shelf: Shelf) -> str:
    entries = list(desk().client.browse(shelf.folder))
    folders = sum(entry.is_folder for entry in entries)
    return _table(
        "folder.html",
        shelf.arranged(entries),
        shelf=shelf,
        folders=folders,
        files=len(entries) - folders,
        counts=_documents_in_folders(shelf.folder) if folders else {},
    )


def _documents_in_folders(folder: str) -> dict[str, int]:
    """Browsing does without them while nothing can be searched, or if the folders are too many."""
    with suppress(InputError, UnavailableError):
        within = [folder] if folder else []
        found = desk().client.find(in_=within, count_by="folder", limit=0, verify=False)
        return {f"{name}/": count for name, count in found.counts}
    return {}


def _table(template: str, entries: Sequence[Entry], **values: object) -> str:
    paging = Paging.requested(len(entries), _ROWS_A_PAGE)
    rows = [(entry, Document(entry.name, entry.modified)) for entry in paging.of(entries)]
    return render_template(template, rows=rows, paging=paging, **values)
