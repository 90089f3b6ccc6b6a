"""The API's routes. Each runs as the token's user, whom the owner judges."""

import io
from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeVar
from urllib.parse import unquote_to_bytes, urlsplit

from flask import Blueprint, Response, request
from pydantic import ValidationError
from werkzeug.exceptions import HTTPException

from p3_client.documents.report import AddReport, UnreadableError
from p3_client.feeds.lines import lines
from p3_client.search.hit import Hit
from p3_client.web import transfer, wording
from p3_client.web.api import description, types
from p3_client.web.api.description import ROOT, Operation
from p3_client.web.desk import desk
from p3_client.web.problems import problem_of
from p3_common.errors import InputError, NotFoundError, P3Error, SignedOutError

blueprint = Blueprint("api", __name__, url_prefix=ROOT)

Route = TypeVar("Route", bound=Callable[..., Any])

OPERATIONS: list[Operation] = []
_MAX_LINES_BYTES = 4 << 20
_MAX_JSON_BYTES = 1 << 20
_HITS_AT_ONCE = 20
"""Their texts are in memory together."""


def _route(
    method: str, path: str, limit: int = _MAX_JSON_BYTES, headers: Mapping[str, str] | None = None
) -> Callable[[Route], Route]:
    def register(function: Route) -> Route:
        OPERATIONS.append(operation := Operation(method, path, function, headers or {}))
        model, has_body = operation.model("body"), operation.takes("body")

        def view(name: str = "") -> Response:
            arguments: dict[str, Any] = {"name": _name(path)} if name else {}
            if has_body:
                body = transfer.body_chunks(limit)
                arguments["body"] = _parsed(model, b"".join(body)) if model else body
            answer: Response | types.Model = function(**arguments)
            return answer if isinstance(answer, Response) else _json(answer)

        rule = path.replace("{name}", "<path:name>")
        blueprint.add_url_rule(rule, function.__name__, view, methods=[method], merge_slashes=False)
        return function

    return register


@blueprint.get("/openapi.json")
def describe() -> dict[str, Any]:
    return description.describe(OPERATIONS)


@_route("POST", "/find")
def find(body: types.Find) -> types.Found:
    """Search, as `p3 find` does."""
    body.verify |= desk().verify
    results = desk().client.find(**body.model_dump())
    hits: list[types.Hit] = []
    waiting = list(results)
    while waiting:
        some, waiting = waiting[:_HITS_AT_ONCE], waiting[_HITS_AT_ONCE:]
        Hit.fetch_all(some)
        hits += map(_hit, some)
    return types.Found(
        total=results.total,
        hits=hits,
        cursor=results.cursor,
        understood=results.understood,
        notes=results.notes,
        counts={key: _counts(counts) for key, counts in results.tallies.items()},
        groups=_counts(results.groups),
    )


@_route("GET", "/documents/{name}")
def get_document(name: str) -> Response:
    """The original's bytes."""
    return transfer.download(desk().client.get_stream(name), wording.base_name(name))


@_route(
    "PUT",
    "/documents/{name}",
    transfer.MAX_BYTES,
    {"P3-Date": "The document's date, such as 2024-03-01. By default, now."},
)
def put_document(name: str, body: Iterator[bytes]) -> types.Stored:
    """Add or replace a file."""
    return _stored(desk().client.add_stream(name, body, modified=request.headers.get("P3-Date")))


@_route("DELETE", "/documents/{name}")
def delete_document(name: str) -> types.Removed:
    """Move a document to the trash."""
    return types.Removed(removed=desk().client.remove(name))


@_route(
    "POST",
    "/streams/{name}",
    _MAX_LINES_BYTES,
    {"Idempotency-Key": "A request that is repeated with the same key stores nothing twice."},
)
def append(name: str, body: Iterator[bytes]) -> types.Stored:
    """Append the lines of the body to a stream, each as a record."""
    whole = io.BytesIO(b"".join(body))
    records = (line.record for line in lines(whole.read) if line.data.strip())
    return _stored(desk().client.append(name, records, request.headers.get("Idempotency-Key")))


def failure(error: Exception) -> Response:
    headers = {}
    match error:
        case SignedOutError():
            status, said = 401, str(error)
            headers["WWW-Authenticate"] = "Bearer"
        case NotFoundError():
            status, said = 404, "There is no document of that name."
        case HTTPException(code=int(status)):
            said = f"{error.name}. See {ROOT}/openapi.json."
            headers = {name: value for name, value in error.get_headers() if name == "Allow"}
        case _:
            problem = problem_of(error)
            status, said = (
                problem.status,
                str(error) if isinstance(error, P3Error) else problem.detail,
            )
    stored = _stored(error.report) if isinstance(error, UnreadableError) else None
    return _json(types.Failure(error=said, stored=stored), status, headers)


def _name(path: str) -> str:
    """From the address as it was sent, since the server leaves an encoded slash encoded."""
    sent = unquote_to_bytes(urlsplit(request.environ["REQUEST_URI"]).path.encode("latin-1"))
    try:
        return sent.decode().removeprefix(ROOT + path.removesuffix("{name}"))
    except UnicodeDecodeError:
        raise InputError("The name is not in UTF-8. Percent-encode its UTF-8 bytes.") from None


def _parsed(model: type[types.Model], body: bytes) -> types.Model:
    try:
        return model.model_validate_json(body)
    except ValidationError as error:
        first = error.errors(include_input=False)[0]
        place = f"the key `{first['loc'][0]}`" if first["loc"] else "the body"
        raise InputError(f"{first['msg']}: {place}. See {ROOT}/openapi.json.") from None


def _json(
    answer: types.Model, status: int = 200, headers: Mapping[str, str] | None = None
) -> Response:
    return Response(answer.model_dump_json(), status, headers, mimetype="application/json")


def _hit(hit: Hit) -> types.Hit:
    try:
        snippets = [str(snippet) for snippet in hit.snippets()]
    except NotFoundError:  # It was removed just now.
        snippets = []
    return types.Hit(
        name=hit.name, modified=hit.modified, size=hit.size, score=hit.score, snippets=snippets
    )


def _counts(counts: list[Any]) -> list[types.Count]:
    return [types.Count(value=value, count=count) for value, count in counts]


def _stored(report: AddReport) -> types.Stored:
    notices = [notice for _, notice in report.notices]
    notices += [f"{name}: {cause}" for name, cause in report.failures]
    return types.Stored(
        added=report.added, replaced=report.replaced, unchanged=report.unchanged, notices=notices
    )
