"""A document's own bytes. Only PDFs and plain pictures are shown; all else is a download."""

import re

from flask import Blueprint, Response, render_template, request

from p3_client.connection.purposes import OPENED, reading_as
from p3_client.web import transfer, wording
from p3_client.web.desk import Document, desk, require

blueprint = Blueprint("originals", __name__)

_KINDS = {".pdf": "pdf", **dict.fromkeys((".png", ".jpg", ".jpeg", ".gif", ".webp"), "picture")}
_SIGNATURES = {
    "application/pdf": re.compile(rb"%PDF-"),
    "image/png": re.compile(rb"\x89PNG\r\n"),
    "image/jpeg": re.compile(rb"\xff\xd8\xff"),
    "image/gif": re.compile(rb"GIF8[79]a"),
    "image/webp": re.compile(rb"RIFF....WEBP", re.DOTALL),
}
_ENDING = re.compile(r"(\.[A-Za-z][A-Za-z0-9]{0,5})(#[^/]*)?\Z")
# A sandbox would keep a browser's PDF viewer out. That viewer has an origin of its own.
# Safari's viewer counts as a plug-in of the response itself, which `object-src` must allow.
_SHOWN = "default-src 'none'; object-src 'self'; frame-ancestors 'self'"


def kind_of(name: str) -> str | None:
    """How the name suggests that it can be shown. Its bytes have the last word."""
    return _KINDS.get(_ending(name))


@blueprint.get("/view/<document>")
def view(document: str) -> str:
    """Within a page of ours, since a PDF's own title would go into the browser's history."""
    require("read")
    shown = desk().handles.value(document, Document)
    return render_template("view.html", document=shown, view=kind_of(shown.name))


@blueprint.get("/shown/<document>")
def shown(document: str) -> Response:
    with reading_as(OPENED):
        original = desk().client.get(desk().handles.value(document, Document).name)
    for media_type, signature in _SIGNATURES.items():
        if signature.match(original):
            response = Response(original, mimetype=media_type)
            break
    else:
        said = "This file is not what its name says, so it is not shown. You can download it."
        response = Response(said, 415, mimetype="text/plain")
    response.headers["Content-Security-Policy"] = _SHOWN
    return response


@blueprint.get("/download/<document>")
def download(document: str) -> Response:
    """Browsers list their downloads, so the file takes the document's name only if asked to."""
    name = desk().handles.value(document, Document).name
    ending = _ending(name)
    saved = f"document{ending}"
    if "named" in request.args:
        saved = wording.base_name(name)
        saved += ending * (not saved.lower().endswith(ending))
    return transfer.download(desk().client.get_stream(name), saved)


def _ending(name: str) -> str:
    """Of a record, that of its file. A workbook's records are given as CSV."""
    found = _ENDING.search(name.rpartition("/")[2])
    if not found:
        return ""
    ending = found[1].lower()
    return ".csv" if found[2] and ending.startswith(".xl") else ending
