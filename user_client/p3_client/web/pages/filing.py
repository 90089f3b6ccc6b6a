"""What is done to ticked files and folders, and renaming, moving, redating and erasing."""

from collections.abc import Callable

from flask import Blueprint, abort, render_template, request
from flask.typing import ResponseReturnValue
from werkzeug.wrappers import Response

from p3_client.documents import dates
from p3_client.web.desk import Chosen, Document, Outcome, chosen_by, desk, go_back, go_to, require
from p3_client.web.problems import attempt_each
from p3_client.web.wording import counted, folder_of
from p3_common.errors import InputError

blueprint = Blueprint("filing", __name__)

_PAGES = {
    "download": "exporting.chosen_files",
    "move": "filing.form",
    "remove": "trash.confirm",
}


@blueprint.post("/chosen")
def choose() -> ResponseReturnValue:
    require("read")
    handles = desk().handles
    documents = [handles.value(each, Document) for each in request.form.getlist("chosen")]
    if not documents:
        return go_back(Outcome("Tick at least one box first.", failed=True))
    chosen = Chosen(tuple(dict.fromkeys(each.name for each in documents)))
    return go_to(_PAGES.get(request.form["deed"]) or abort(400), document=handles.of(chosen))


@blueprint.get("/refile/<document>")
def form(document: str) -> str:
    require("change")
    chosen = chosen_by(document)
    name, *others = chosen.names
    is_one = not (others or chosen.has_folders)
    entries = desk().client.entries(name, by_file=True) if is_one else ()
    entry = next((each for each in entries if each.name == name), None)
    day = dates.local_day(entry.modified) if entry and entry.modified else ""
    return render_template("refile.html", chosen=chosen, day=day, is_record=is_one and not entry)


@blueprint.post("/move/<document>")
def move(document: str) -> ResponseReturnValue:
    require("change")
    names, folder = chosen_by(document).names, request.form.get("folder", "").strip().strip("/")
    renamed = request.form.get("name", "").strip().strip("/") if len(names) == 1 else ""
    arrived: list[str] = []

    def move_one(name: str) -> None:
        base = renamed or name.rstrip("/").rpartition("/")[2]
        arrived.append(desk().client.move(name, f"{folder}/{base}" if folder else base).destination)

    def moved() -> Outcome:
        if len(names) > 1:
            return Outcome(f"Moved {counted(len(arrived), 'item')} to", folder or "the top")
        return Outcome("Moved to", arrived[0])

    return _each(document, move_one, moved, lambda: folder_of(arrived[0]))


@blueprint.post("/redate/<document>")
def redate(document: str) -> ResponseReturnValue:
    require("change")
    day, counts = request.form.get("date", ""), list[int]()
    return _each(
        document,
        lambda name: counts.append(desk().client.redate(name, day)),
        lambda: Outcome(f"Dated {counted(sum(counts), 'document')} {day}."),
        lambda: chosen_by(document).folder,
    )


@blueprint.get("/erase/<document>")
def confirm_erasing(document: str) -> str:
    require("erase")
    chosen = chosen_by(document)
    plan = desk().client.purge(*chosen.names, recursive=chosen.has_folders, dry_run=True)
    return render_template("erase.html", chosen=chosen, plan=plan)


@blueprint.post("/erase/<document>")
def erase(document: str) -> ResponseReturnValue:
    require("erase")
    chosen = chosen_by(document)
    if not request.form.get("sure"):
        raise InputError("Nothing was erased. Tick the box to say that you mean it.")
    try:
        purged = desk().client.purge(*chosen.names, recursive=chosen.has_folders)
    finally:
        desk().answers.forget()
    trashed = f" and {counted(purged.trashed, 'version')} in the trash" * bool(purged.trashed)
    text = f"Erased {counted(purged.documents, 'document')}{trashed}."
    return _to_folder(chosen.folder, Outcome(text, remarks=purged.remaining))


def _each(
    document: str,
    deed: Callable[[str], object],
    told: Callable[[], Outcome],
    then: Callable[[], str],
) -> Response:
    """Leads to the folder that `then` gives, or back to the form if nothing could be done."""
    names = chosen_by(document).names
    try:
        faults = attempt_each(names, deed)
    finally:
        desk().answers.forget()
    if len(faults) == len(names):
        outcome = Outcome("Nothing was changed.", failed=True, remarks=faults)
        return go_to(".form", outcome, document=document)
    return _to_folder(then(), told().despite(faults))


def _to_folder(folder: str, outcome: Outcome) -> Response:
    return go_to("browsing.folder", outcome, folder=desk().handles.of(folder))
