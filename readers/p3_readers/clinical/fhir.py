"""FHIR resources. They are read as JSON is, once their narratives and attachments are taken out."""

import re
from collections.abc import Iterator

from p3_readers.attachments import ELSEWHERE, Composite
from p3_readers.base import Fields
from p3_readers.clinical.facts import add_facts
from p3_readers.markup.reader import read_html
from p3_readers.tables.values import Values

Members = tuple[tuple[str, object], ...]
"""An object, as the JSON reader gives it."""

_DATES = (
    *("effectiveDateTime", "effectiveInstant", "effectivePeriod", "date", "occurrenceDateTime"),
    *("performedDateTime", "performedPeriod", "authoredOn", "authored", "recordedDate"),
    *("onsetDateTime", "actualPeriod", "period", "start", "issued", "created", "sent", "timestamp"),
)
"""The first that a resource has is its date."""
_NO_FILE = {"dimensions", "sigFormat", "who", "whoReference"}
"""Samples of a signal and signatures have `data` too."""
_ATTACHMENTS = re.compile(r"(?i).*attachment|presentedForm")


def read_fhir(value: object, document: Composite) -> Fields:
    reader = _Reader(document)
    values = Values(document.options)
    values.add("", reader.without_files(value, "", 0))
    document.add(*values.texts)
    if reader.addresses - reader.binaries:
        document.note(ELSEWHERE)
    return (*add_facts(document, reader.patients, reader.dates), *values.fields)


def _all(value: object, *path: str) -> Iterator[object]:
    """What lies at the path, through any lists on the way."""
    if isinstance(value, list):
        for member in value:
            yield from _all(member, *path)
    elif not path:
        yield value
    elif isinstance(value, tuple):
        yield from _all([member for key, member in value if key == path[0]], *path[1:])


def _strings(value: object, *path: str) -> list[str]:
    return [each for each in _all(value, *path) if isinstance(each, str)]


def _last_step(address: str) -> str:
    return address.partition("/_history")[0].rpartition("/")[2].rpartition(":")[2].lstrip("#")


class _Reader:
    def __init__(self, document: Composite) -> None:
        self._document = document
        self.patients: list[str] = []
        self.dates: list[str] = []
        self.addresses: set[str] = set()
        self.binaries: set[str] = set()

    def without_files(self, value: object, key: str, depth: int) -> object:
        if depth > self._document.options.max_json_depth:
            return value  # The JSON reader refuses it.
        if isinstance(value, list):
            return [self.without_files(member, key, depth + 1) for member in value]
        if isinstance(value, str) and key == "div":
            return read_html(value, self._document.options).fields()
        if not isinstance(value, tuple):
            return value
        kind = "".join(_strings(value, "resourceType"))
        if kind:
            self._learn(kind, value)
        if "Binary" in _strings(value, "resource", "resourceType"):
            self.binaries.update(map(_last_step, _strings(value, "fullUrl")))
        if key == "name" and (name := _name(value)):
            self._document.add(name)
        rest = self._take_file(value, key, kind)
        return tuple((name, self.without_files(each, name, depth + 1)) for name, each in rest)

    def _take_file(self, members: Members, key: str, kind: str) -> Members:
        names = {name for name, _ in members}
        holders = ["valueBase64Binary"] + ["data"] * (not names & _NO_FILE)
        holders += ["content"] * (kind == "Binary")
        media_type = "".join(_strings(members, "contentType"))
        rest = []
        for name, value in members:
            if name in holders and isinstance(value, str):
                self._document.attach(self._document.from_base64(value), media_type)
            else:
                rest.append((name, value))
        if "data" not in names and _ATTACHMENTS.fullmatch(key):
            for address in _strings(members, "url"):
                if ";base64," in address[:200]:
                    self._document.attach(self._document.from_base64(address), media_type)
                    rest.remove(("url", address))
                else:
                    self.addresses.add(_last_step(address))
        return tuple(rest)

    def _learn(self, kind: str, resource: Members) -> None:
        if kind == "Binary":
            self.binaries.update(_strings(resource, "id"))
        if kind == "Patient":
            self.patients += _strings(resource, "id") + _strings(resource, "identifier", "value")
            self.patients += map(_name, _all(resource, "name"))
        for subject in (*_all(resource, "subject"), *_all(resource, "patient")):
            address = "".join(_strings(subject, "reference"))
            if "/" not in address or "Patient/" in address:
                self.patients += [_last_step(address), *_strings(subject, "display")]
                self.patients += _strings(subject, "identifier", "value")
        dates = (_strings(resource, key) + _strings(resource, key, "start") for key in _DATES)
        self.dates += next(filter(None, dates), [])


def _name(name: object) -> str:
    return " ".join(_strings(name, "given") + _strings(name, "family") or _strings(name, "text"))
