"""The OpenAPI description, made from the routes' own types and docstrings."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, get_type_hints

from pydantic.json_schema import models_json_schema

from p3_client.web.api.types import Failure, Model

ROOT = "/api/v1"

_SCHEMAS = "#/components/schemas/{model}"
_BYTES: Mapping[str, Any] = {"application/octet-stream": {}}
_FAILURES = {
    "400": "The request is not acceptable.",
    "401": "The token is missing, wrong, expired or revoked.",
    "403": "The token's user may not do this.",
    "404": "There is no such document among those that the token's user may see.",
    "413": "The body is too large.",
    "429": "The token's user has too many requests under way.",
    "502": "The cloud's answer cannot be trusted, or a service failed.",
    "503": "A service is down or busy. Try again.",
}


@dataclass(frozen=True)
class Operation:
    method: str
    path: str
    function: Callable[..., Any]
    """It may take a `name` from the path, and a `body` that is a model or an iterator of bytes."""
    headers: Mapping[str, str] = field(default_factory=dict)

    def model(self, of: str) -> type[Model] | None:
        kind = get_type_hints(self.function).get(of)
        return kind if inspect.isclass(kind) and issubclass(kind, Model) else None

    def takes(self, argument: str) -> bool:
        return argument in inspect.signature(self.function).parameters


def describe(operations: Sequence[Operation]) -> dict[str, Any]:
    used = {each.model(part) for each in operations for part in ("body", "return")} | {Failure}
    models = sorted(filter(None, used), key=lambda model: model.__name__)
    _, schemas = models_json_schema([(m, "validation") for m in models], ref_template=_SCHEMAS)
    paths: dict[str, dict[str, Any]] = {}
    for each in operations:
        paths.setdefault(ROOT + each.path, {})[each.method.lower()] = _described(each)
    return {
        "openapi": "3.1.0",
        "info": {"title": "p3search", "version": "1"},
        "security": [{"token": []}],
        "paths": paths,
        "components": {
            "schemas": schemas["$defs"],
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
        },
    }


def _described(operation: Operation) -> dict[str, Any]:
    text = {"schema": {"type": "string"}}
    parameters: list[dict[str, Any]] = [
        {"name": name, "in": "header", "description": meaning, **text}
        for name, meaning in operation.headers.items()
    ]
    if operation.takes("name"):
        meaning = "In UTF-8, percent-encoded. Its slashes may be left as they are."
        parameters.append(
            {"name": "name", "in": "path", "required": True, "description": meaning, **text}
        )
    responses = {
        status: {"description": meaning, "content": _content(Failure)}
        for status, meaning in _FAILURES.items()
    }
    done = {"description": "Done.", "content": _content(operation.model("return"))}
    described: dict[str, Any] = {
        "operationId": operation.function.__name__,
        "summary": inspect.getdoc(operation.function),
        "parameters": parameters,
        "responses": {"200": done, **responses},
    }
    if operation.takes("body"):
        described["requestBody"] = {"required": True, "content": _content(operation.model("body"))}
    return described


def _content(model: type[Model] | None) -> Mapping[str, Any]:
    if model is None:
        return _BYTES
    return {"application/json": {"schema": {"$ref": _SCHEMAS.format(model=model.__name__)}}}
