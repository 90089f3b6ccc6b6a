"""Takes files from the browser, one to a request."""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from urllib.parse import unquote

from flask import Blueprint, abort, render_template, request

from p3_client.documents import clutter
from p3_client.documents.report import AddReport, UnreadableError
from p3_client.web import transfer, wording
from p3_client.web.desk import desk, require
from p3_client.web.problems import problem_of
from p3_common.errors import P3Error

blueprint = Blueprint("adding", __name__)

_KEY_FILES = (".profile", ".bundle")
_MAX_PLAN_BYTES = 64 << 20
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


@blueprint.get("/add")
def form() -> str:
    require("add")
    folders: Sequence[str] = ()
    if desk().may("read"):  # No other role is told its folders.
        status = desk().client.status()
        folders = [each for each in status.folders if each not in status.read_folders]
    return render_template("add.html", folder=folders[0] if folders else "")


@blueprint.post("/add/plan")
def plan() -> list[str | None]:
    """For each path and size, why the file is to be skipped, if it is."""
    require("add")
    request.max_content_length = _MAX_PLAN_BYTES
    try:
        return [_why_skipped(path, size) for path, size in request.get_json()]
    except (AttributeError, TypeError, ValueError):
        abort(400)


@blueprint.post("/add")
def add() -> dict[str, object]:
    """The file is the body and its name a header, since a form's files are spooled to the disk."""
    require("add")
    try:
        name = unquote(request.headers["P3-Name"], errors="strict")
        modified = _EPOCH + timedelta(milliseconds=int(request.headers["P3-Modified"]))
    except (KeyError, OverflowError, ValueError):
        abort(400)
    options = request.headers.get("P3-Options", "").split()
    content = transfer.body_chunks(transfer.MAX_BYTES)
    try:
        report = desk().client.add_stream(
            name,
            content,
            split="split" in options,
            date_from="content" if "dated" in options else None,
            again="again" in options,
            keep_both="keep-both" in options,
            modified=modified,
        )
        return _told(report)
    except UnreadableError as error:
        return _result("failed", "Not added", [cause for _, cause in error.report.failures])
    except P3Error as error:
        problem = problem_of(error)
        # The answer may have been lost after the file was stored.
        label = "Not confirmed" if problem.status >= 500 else "Not added"
        return _result("failed", label, [problem.sentence]) | {"stop": problem.may_pass}
    finally:
        desk().answers.forget()


def _why_skipped(path: str, size: int) -> str | None:
    if kind := next(filter(None, map(clutter.kind_of, path.split("/"))), None):
        return f"The page skips {kind.value}."
    if path.lower().endswith(_KEY_FILES):
        return "It may hold p3search’s own keys, which every reader could then get."
    if size > transfer.MAX_BYTES:
        return f"It is larger than {transfer.MAX_BYTES >> 20} MiB. Add it with the command p3 add."
    return None


def _told(report: AddReport) -> dict[str, object]:
    notices = [notice for _, notice in report.notices]
    if report.replaced or report.removed or report.replaced_files:
        days = f"{report.trash_days:g}"
        kept = f"is in the trash for {days} days" if report.trash_days else "is gone"
        return _result("replaced", "Replaced", [f"The earlier version {kept}.", *notices])
    if not report.added and report.skipped:
        return _result("skipped", "Skipped", notices)
    if not report.added and report.unchanged:
        return _result("unchanged", "Already there", notices)
    label = "Added" if report.added == 1 else f"Added {wording.counted(report.added, 'record')}"
    return _result("added", label, notices)


def _result(state: str, label: str, notices: list[str]) -> dict[str, object]:
    return {"state": state, "label": label, "notices": list(map(wording.for_the_page, notices))}
